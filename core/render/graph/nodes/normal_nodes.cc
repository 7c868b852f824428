// Nodes that turn normals, find tangents and displace.
#include <functional>

#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

// Over its distance from the origin and the size of its triangle, the least step that rounding
// leaves a bump.
constexpr float kLeastStep = 3e-5F;

// The gradient of a height within the surface, by forward differences along dx and dy (Mikkelsen,
// "Bump mapping unparametrized surfaces on the GPU", 2010):
//   grad h = (dh_x (dy x n) + dh_y (n x dx)) / (dx . (dy x n))
// The normal and the gradient are in the world, or else in the object.
Triple Gradient(Compiler& compiler, const Triple& normal, bool in_object, Value step,
                const std::function<Value(Compiler&)>& height) {
  const Site& site = compiler.site();
  if (!site.on_surface() || site.is_shifted()) return 0;
  const Triple flat = Normalize(Cross(Normalize(site.Edge(0)), site.Edge(1))) * site.Side();
  const Triple skew = Cross(1, flat);
  const Triple dx = Normalize(Choose(Less(1e-6F, Dot(skew, skew)), skew, Cross({-1, 1, 1}, flat)));
  const Triple dy = Cross(flat, dx);
  step = Max(step, kLeastStep * (Largest(Each(Abs, site.Position())) + Length(site.Edge(0))));
  const auto rise = [&](const Triple& direction) {
    Compiler shifted = compiler.At(site.Shifted(direction * step));
    return height(shifted) - height(compiler);
  };
  const auto in_space = [&](const Triple& d) { return in_object ? site.ToObject() * d : d; };
  const Triple across = Cross(in_space(dy), normal);
  return (across * rise(dx) + Cross(normal, in_space(dx)) * rise(dy)) *
         (1 / (step * Dot(in_space(dx), across)));
}

Outputs BumpNode(const Call& call) {
  const Triple normal = call.Normal();
  const Value strength = Max(call.Number("Strength"), 0);
  const Triple slope =
      Gradient(call.compiler, normal, false, call.Number("Step"),
               [&](Compiler& at) { return at.NumberOf(call.node.Input("Height")); }) *
      (call.Number("Distance") * (call.Flag("invert") ? -1.0F : 1.0F));
  if (slope.Is(0) || strength.Is(0)) return {normal};
  const Triple tilted = Normalize(normal - slope);
  return {strength.Is(1) ? tilted : Normalize(Blend(normal, tilted, strength))};
}

// The tangent, the bitangent and the normal at the front, in the object. Zeros if there is no UV
// map.
Matrix TangentFrame(const Call& call) {
  const Site& site = call.site;
  const std::array<Value, 4> given = site.Read(Input::kTangent, call.Index("Set"));
  const Triple tangent = Normalize(site.ToObject() * ZUp(given));
  const Triple normal = site.NormalToObject(site.BeforeDisplacement().SmoothNormal());
  return {tangent, Cross(normal, tangent) * given[3], normal * Abs(given[3])};
}

Outputs NormalMapNode(const Call& call) {
  const Site& site = call.site;
  const std::string_view space = call.Option("space");
  const Value strength = call.Number("Strength");
  Triple local = call.Vector("Color") * 2 - 1;
  Triple normal;
  if (space == "TANGENT") {
    local = {local.x * strength, local.y * strength, Lerp(1, local.z, Saturate(strength))};
    normal = site.NormalToWorld(TangentFrame(call) * local) * site.Side();
  } else {
    if (space.starts_with("BLENDER")) local = local * Triple(1, -1, -1);
    normal =
        (space.ends_with("OBJECT") ? site.NormalToWorld(local) : Normalize(local)) * site.Side();
    normal = Normalize(Blend(site.Normal(), normal, Max(strength, 0)));
  }
  return {Choose(Dot(normal, normal), normal, site.Normal())};
}

Triple Across(const Triple& normal, const Triple& tangent) {
  return Cross(normal, Normalize(Cross(tangent, normal)));
}

Outputs TangentNode(const Call& call) {
  const Site& site = call.site;
  if (call.Option("direction_type") == "UV_MAP") {
    return {Across(site.Normal(), site.NormalToWorld(TangentFrame(call).x))};
  }
  const Triple generated =
      call.node.Input("Generated").given ? call.Vector("Generated") : site.ObjectPosition() + 0.5F;
  return {RadialTangent(site, generated, call.Choice("axis", {"X", "Y", "Z"}))};
}

Outputs DisplacementNode(const Call& call) {
  const Site& site = call.site;
  const Triple direction = call.Option("space") == "OBJECT"
                               ? site.ToWorld() * site.NormalToObject(call.Normal())
                               : call.Normal();
  return {direction * ((call.Number("Height") - call.Number("Midlevel")) * call.Number("Scale"))};
}

Outputs VectorDisplacementNode(const Call& call) {
  Triple offset = (call.Vector("Vector") - call.Number("Midlevel")) * call.Number("Scale");
  if (call.Option("space") == "TANGENT") {
    offset = TangentFrame(call) * Triple(offset.x, offset.z, offset.y);
  }
  return {call.Option("space") == "WORLD" ? offset : call.site.ToWorld() * offset};
}

}  // namespace

Triple RadialTangent(const Site& site, const Triple& generated, int axis) {
  const Triple p = generated - 0.5F;
  const std::array<Triple, 3> around = {{{0, -p.z, p.y}, {-p.z, 0, p.x}, {-p.y, p.x, 0}}};
  return Across(site.Normal(), site.NormalToWorld(around[axis]));
}

Triple NormalByDisplacement(Compiler& compiler) {
  const NodeInput& displacement = compiler.graph().displacement;
  const Node& last = compiler.graph().nodes[displacement.node];
  const Value step = last.Is("BumpStep") ? compiler.NumberOf(last.Input("Step")) : 0;
  const Triple normal = compiler.site().Normal();
  const auto height = [&](Compiler& at) { return Dot(at.VectorOf(displacement), normal); };
  if (!compiler.graph().moves_vertices()) {
    return Normalize(normal - Gradient(compiler, normal, false, step, height));
  }
  // Here Cycles sets heights in the world against lengths in the object.
  const Triple own = compiler.site().NormalToObject(normal);
  return compiler.site().NormalToWorld(own - Gradient(compiler, own, true, step, height));
}

NodeFunctions NormalNodes() {
  return {
      {"Bump", BumpNode},
      {"NormalMap", NormalMapNode},
      {"Tangent", TangentNode},
      {"Displacement", DisplacementNode},
      {"VectorDisplacement", VectorDisplacementNode},
      {"BumpStep", [](const Call& call) -> Outputs { return {call.Vector("Displacement")}; }},
  };
}

}  // namespace residua::shading
