// The Image and Environment textures.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

struct Texel {
  Triple color;
  Value alpha;
};

Value FromSrgb(Value x) { return Builder::Do(Op::kFromSrgb, x); }

// Outside its tiles an image is magenta.
Texel Stored(const Call& call, Settings settings, Value u, Value v, Value wanted) {
  const Node& node = call.node;
  const auto read = [&](size_t tile, Value x, Value y, Value needed) {
    settings.image = &call.compiler.scene().images[node.images[tile]];
    const std::vector<Value> rgba = Builder::Do(Op::kTexel, settings, {x, y, needed});
    return Texel{{rgba[0], rgba[1], rgba[2]}, rgba[3]};
  };
  if (node.table.empty()) return read(0, u, v, wanted);
  const Value column = Trunc(u);
  const Value row = Trunc(v);
  const Value number = (1001 + column + 10 * row) * (Less(-1, Min(column, row)) * Less(column, 10));
  Texel texel{{1, 0, 1}, 1};
  for (size_t tile = 0; tile < node.images.size(); ++tile) {
    const Value within = Select(number - node.table[tile].x, 0, 1);
    const Texel own = read(tile, u - column, v - row, wanted * within);
    texel = {Choose(within, own.color, texel.color), Select(within, own.alpha, texel.alpha)};
  }
  return texel;
}

Texel Decoded(const Call& call, Extension extension, Value u, Value v, Value wanted = 1) {
  const std::string_view alpha = call.Option("alpha");
  const Settings settings{.filter = call.Choice<Filter>("interpolation", {"Linear", "Closest"}),
                          .extension = extension,
                          .multiplies_alpha = alpha == "STRAIGHT" || alpha == "MULTIPLY"};
  Texel texel = Stored(call, settings, u, v, wanted);
  if (alpha == "STRAIGHT" || alpha == "DIVIDE") {
    texel.color = texel.color * Select(texel.alpha, 1 / texel.alpha, 1);
  }
  if (alpha == "NONE") {
    const Value inside = Less(Max(Abs(u - 0.5F), Abs(v - 0.5F)), 0.5F);
    texel.alpha = extension == Extension::kClip ? inside : 1;
  }
  if (call.Option("color_space") == "sRGB") texel.color = Each(FromSrgb, texel.color);
  return texel;
}

// The shares of the three faces of a box, for a normal in the object. One face has it all, but for
// bands where two blend and corners where three do.
Triple BoxWeights(const Triple& normal, float blend) {
  const Triple n = Each(Abs, normal) / Sum(Each(Abs, normal));
  const float limit = 0.5F * (1 + blend);
  Triple weights = blend > 0 ? (n * (2 - limit) + (limit - 1)) / blend : Triple(1, 0, 0);
  for (const int absent : {1, 0, 2}) {
    if (blend <= 0) break;
    const int first = (absent + 1) % 3;
    const int second = (absent + 2) % 3;
    std::array<Value, 4> band{};
    band[first] = Saturate((n[first] / (n[first] + n[second]) - (1 - limit)) / blend);
    band[second] = 1 - band[first];
    weights = Choose(Less(n[absent], (1 - limit) * (n[first] + n[second])), band, weights);
  }
  for (int axis = 2; axis >= 0; --axis) {
    glm::vec3 alone(0);
    alone[axis] = 1;
    const Value rival = Max(n[(axis + 1) % 3], n[(axis + 2) % 3]);
    weights = Choose(Less(limit * (n[axis] + rival), n[axis]), alone, weights);
  }
  return weights;
}

Outputs BoxProjection(const Call& call, Extension extension, const Triple& p) {
  const Triple n = call.site.NormalToObject(call.site.Normal());
  const Triple weights = Positive(BoxWeights(n, call.Setting("projection_blend")));
  const Triple u(Select(Less(n.x, 0), 1 - p.y, p.y), Select(Less(0, n.y), 1 - p.x, p.x),
                 Select(Less(0, n.z), 1 - p.y, p.y));
  const Triple v(p.z, p.z, p.x);
  Texel sum;
  for (int face = 0; face < 3; ++face) {
    const Texel own = Decoded(call, extension, u[face], v[face], weights[face]);
    sum = {sum.color + own.color * weights[face], sum.alpha + own.alpha * weights[face]};
  }
  return {sum.color, sum.alpha};
}

// From the bottom of a sphere to its top.
Value Latitude(const Triple& d) { return 0.5F + Atan2(d.z, Length({d.x, d.y, 0})) * (1 / kPi); }

Outputs ImageNode(const Call& call) {
  const auto extension = call.Choice<Extension>("extension", {"REPEAT", "EXTEND", "CLIP"});
  const std::string_view projection = call.Option("projection");
  Triple p = call.node.Input("Vector").given ? call.Vector("Vector") : call.site.Uv(0);
  if (projection == "BOX") return BoxProjection(call, extension, p);
  if (projection != "FLAT") {
    const Triple d = p - 0.5F;
    p = {0.5F - Atan2(d.x, d.y) * (0.5F / kPi), projection == "TUBE" ? p.z : Latitude(d), 0};
  }
  const Texel texel = Decoded(call, extension, p.x, p.y);
  return {texel.color, texel.alpha};
}

Outputs EnvironmentNode(const Call& call) {
  const Triple d = call.node.Input("Vector").given ? call.Vector("Vector") : call.site.Position();
  if (call.Option("projection") == "EQUIRECTANGULAR") {
    const Value longitude = 0.5F - Atan2(d.y, d.x) * (0.5F / kPi);
    return {Decoded(call, Extension::kRepeat, longitude, Latitude(d)).color};
  }
  // The normal of a ball that mirrors the direction toward -Y.
  const Triple normal = Normalize(Normalize(d) - Triple(0, 1, 0));
  return {Decoded(call, Extension::kRepeat, 0.5F + 0.5F * normal.x, 0.5F + 0.5F * normal.z).color};
}

}  // namespace

NodeFunctions ImageNodes() {
  return {{"TexImage", ImageNode}, {"TexEnvironment", EnvironmentNode}};
}

}  // namespace residua::shading
