#include "core/render/simd/surface.h"

#include <memory>
#include <utility>

#include "core/render/clearance.h"
#include "core/render/solids.h"
#include "core/render/strands.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Where each lane's corners and parameters are.
struct Sources {
  HWY_INLINE void Set(int lane, const Vertex& a, const Vertex& b, const Vertex& c,
                      const PackedParams& params) {
    corners[0][lane] = &a.position.x;
    corners[1][lane] = &b.position.x;
    corners[2][lane] = &c.position.x;
    packed[lane] = &params.color.x;
  }

  std::array<PerLane<const float*>, 3> corners;
  PerLane<const float*> packed;
};

// Room for a lane whose corners or parameters are not in the shape as they stand.
union WorkedOut {
  WorkedOut() {}  // NOLINT(modernize-use-equals-default): it must stay unset, which costs nothing.

  struct Values {
    std::array<Vertex, 3> corners;
    PackedParams packed;
  } values;
};

union WorkedOutExtras {
  WorkedOutExtras() {}  // NOLINT(modernize-use-equals-default): as above.
  BsdfParams::Extras values;
};

constexpr WorkedOut::Values kNothing{};
constexpr BsdfParams::Extras kNoExtras{};

WorkedOut::Values WorkOut(const World& world, const Shape& shape, const ShapePoint& point,
                          BsdfParams::Extras& extras) {
  const BoundMaterial& material = *shape.material;
  BsdfParams params = shape.varies ? BsdfParamsAt(shape, point) : material.params;
  if (material.has_extras) {
    Nest(world, shape, point, params);
    extras = params.extras;
    if (extras.coat > 0) {
      extras.coat_normal = MappedNormalAt(shape, point, material.coat_normal,
                                          material.source.clearcoat_normal_scale);
    }
    if (extras.alpha_along > 0) extras.tangent = AnisotropyDirectionAt(shape, point);
  }
  WorkedOut::Values values{shape.Corners(point.triangle),
                           {material, params.base, shape.winding, shape.rules}};
  if (material.normal) {
    const glm::vec3 normal =
        MappedNormalAt(shape, point, material.normal, material.source.normal_scale);
    for (Vertex& corner : values.corners) corner.normal = normal;
  }
  return values;
}

struct Corner {
  Vec3 position, normal;
};

HWY_INLINE Corner LoadCorner(const PerLane<const float*>& vertices) {
  const auto [x, y, z, normal_x] = GatherFour(vertices, 0);
  const auto rest = GatherFour(vertices, 4);
  return {{x, y, z}, {normal_x, rest[0], rest[1]}};
}

// A ray leaves from its clearance above a point. So that it does not start behind a face that meets
// this one at a sharp angle, the point keeps this far from the edges, and more for its rounding.
constexpr float kInsetPerClearance = 4;
constexpr float kInsetOverall = 0x1p-22F;

// A vertex's weight is the distance from the opposite edge, times that edge's length, over twice
// the area. `inset` has been divided by that area.
HWY_INLINE Vec2 AwayFromEdges(Mask lanes, const Vec2& weights, const Vec3& edge1, const Vec3& edge2,
                              Float inset) {
  const Float apex = 1.0F - weights.x - weights.y;
  const Mask near =
      lanes & (Min(apex, Min(weights.x, weights.y)) < inset * Largest(Abs(edge1) + Abs(edge2)));
  if (!Any(near)) [[likely]]
    return weights;
  const auto at_least = [&](Float weight, const Vec3& opposite) HWY_ATTR {
    return Max(weight, Min(inset * Largest(Abs(opposite)), 0.25F));
  };
  const Float u = at_least(weights.x, edge2);
  const Float v = at_least(weights.y, edge1);
  const Float scale = 1.0F / (u + v + at_least(apex, edge2 - edge1));
  return {Select(near, u * scale, weights.x), Select(near, v * scale, weights.y)};
}

// Turns a shading normal to the triangle's side. A zero one becomes the triangle's.
HWY_INLINE Vec3 Orient(const Vec3& shading, const Vec3& normal) {
  const Float length2 = Dot(shading, shading);
  return Select(length2 > 1e-12F, shading * CopySign(1.0F / Sqrt(length2), Dot(shading, normal)),
                normal);
}

void LoadExtras(const PerLane<const float*>& from, const Vec3& normal, Extras& extras) {
  static_assert(sizeof(BsdfParams::Extras) == 32 * sizeof(float));
  const auto row = [&](int index, Vec3& first_three) HWY_ATTR {
    const auto [x, y, z, fourth] = GatherFour(from, 4 * index);
    first_three = {x, y, z};
    return fourth;
  };
  Vec3 numbers;
  extras.coat_alpha = row(0, numbers);
  extras.transmission = numbers.x;
  extras.ior = numbers.y;
  extras.coat = numbers.z;
  extras.pane = row(1, extras.coat_normal) > 0.0F;
  extras.coat_normal = Orient(extras.coat_normal, normal);
  extras.sheen_alpha = row(2, extras.sheen);
  extras.nested = row(3, extras.absorption) > 0.0F;
  extras.iridescence = row(4, extras.absorption_before);
  extras.alpha_along = row(5, extras.tangent);
  extras.translucency = row(6, extras.translucent_color);
  row(7, numbers);
  extras.film_ior = numbers.x;
  extras.film_thickness = numbers.y;
}

// A strand is shaded as a tube. Hair scatters to all sides, so its point lies on the axis and rays
// start a radius from it, on the near side or the far one.
void LoadStrands(ShapeTable shapes, const Hits& hits, int at, Mask lanes, const Vec3& back,
                 Surface& surface) {
  constexpr float kRoomAroundTube = 0.02F;  // Of its radius, for the taper and the bend.
  PerLane3 positions{};
  PerLane3 tangents{};
  PerLane<float> radii{};
  PerLane<float> depths{};
  for (const int lane : LanesOf(lanes)) {
    const int i = at + lane;
    const Shape& shape = *shapes[hits.object[i]];
    const StrandPoint axis = AxisAt(shape, {hits.triangle[i], hits.u[i], hits.v[i]});
    positions.Set(lane, axis.position);
    tangents.Set(lane, axis.tangent);
    radii[lane] = axis.radius;
    const auto& graph = shape.material->graph;
    depths[lane] = graph && (graph->parts & kHairPart) != 0 ? axis.radius : 0;
  }
  const Vec3 tangent = Load(tangents);
  const Vec3 aside = Cross(tangent, back);
  const Float length = Length(aside);
  const Vec3 across = Select(length > 1e-6F, aside / length, Basis::Around(tangent).x);
  const Float v = Clamp(Load(&hits.v[at]), -0.9999F, 0.9999F);
  const Vec3 normal = across * v + Cross(across, tangent) * Sqrt(1.0F - v * v);
  const Vec3 position = Load(positions) + normal * (Load(radii) - Load(depths));
  surface.position = Select(lanes, position, surface.position);
  surface.normal = Select(lanes, normal, surface.normal);
  surface.shading_normal = Select(lanes, normal, surface.shading_normal);
  surface.clearance = Select(
      lanes,
      Load(depths) + kRoomAroundTube * Load(radii) + kClearanceAlongNormal * Largest(Abs(position)),
      surface.clearance);
  surface.front |= lanes;
}

}  // namespace

void PrefetchSurfaces(ShapeTable shapes, const Hits& hits, int count) {
  constexpr int kLead = 16;
  for (int i = -kLead; i < count; ++i) {
    if (i + kLead < count && hits.object[i + kLead] != kNoObject) {
      __builtin_prefetch(&shapes[hits.object[i + kLead]]->triangles[hits.triangle[i + kLead]]);
    }
    if (i < 0 || hits.object[i] == kNoObject) continue;
    const Shape& shape = *shapes[hits.object[i]];
    const glm::uvec3 index = shape.triangles[hits.triangle[i]];
    for (const uint32_t vertex : {index.x, index.y, index.z}) {
      __builtin_prefetch(&shape.points[vertex], 0, 2);
    }
  }
}

void PickTexels(ShapeTable shapes, const Hits& hits, const Rays& rays, int count,
                PickedTexels& texels) {
  for (int i = 0; i < count; ++i) {
    if (hits.object[i] == kNoObject || !shapes[hits.object[i]]->varies) continue;
    texels[i] = PickColorTexel(*shapes[hits.object[i]], {hits.triangle[i], hits.u[i], hits.v[i]},
                               rays.seed[i]);
    __builtin_prefetch(texels[i], 0, 2);
  }
}

void LoadGeometry(const World& world, const Hits& hits, int at, Mask hit, const Vec3& back,
                  Surface& surface, const PickedTexels* texels) {
  Sources sources;
  std::array<WorkedOut, kLanes> worked_out;
  std::array<WorkedOutExtras, kLanes> extras;
  PerLane<const float*> extras_at;
  const ShapeTable shapes = world.shapes;
  PerLane3 colors = Spill(Grey(0.0F));
  PerLane<uint32_t> colored{};
  for (const int lane : LanesOf(!hit)) {
    sources.Set(lane, kNothing.corners[0], kNothing.corners[1], kNothing.corners[2],
                kNothing.packed);
  }
  surface.has_extras = false;
  for (const int lane : LanesOf(hit)) {
    const int i = at + lane;
    const Shape& shape = *shapes[hits.object[i]];
    const ShapePoint point{hits.triangle[i], hits.u[i], hits.v[i]};
    if (shape.elaborate) [[unlikely]] {
      if (shape.material->has_extras) {
        if (!std::exchange(surface.has_extras, true)) extras_at.fill(&kNoExtras.transmission);
        extras_at[lane] = &extras[lane].values.transmission;
      }
      const auto& [corners, packed] = *std::construct_at(
          &worked_out[lane].values, WorkOut(world, shape, point, extras[lane].values));
      sources.Set(lane, corners[0], corners[1], corners[2], packed);
      continue;
    }
    const glm::uvec3 index = shape.triangles[point.triangle];
    sources.Set(lane, shape.points[index.x], shape.points[index.y], shape.points[index.z],
                shape.packed);
    if (!shape.varies || shape.material->unlit) continue;
    const uint8_t* texel = texels != nullptr ? (*texels)[i] : nullptr;
    colored[lane] = 1;
    colors.Set(lane, texel != nullptr
                         ? shape.packed.color * shape.material->base_color.ColorOf(texel)
                         : glm::vec3(BaseColorAt(shape, point)));
  }
  const auto [red, green, blue, metallic] = GatherFour(sources.packed, 0);
  const auto [f0_red, f0_green, f0_blue, alpha] = GatherFour(sources.packed, 4);
  const auto [specular, winding, glows, rules] = GatherFour(sources.packed, 8);
  surface.glows = glows > 0.0F;
  surface.rules = Truncate(rules);
  surface.color = Select(Load(colored) == 1U, Load(colors), {red, green, blue});
  surface.f0 = {f0_red, f0_green, f0_blue};
  surface.metallic = metallic;
  surface.alpha = alpha;
  surface.specular = specular;

  const auto [a, normal_a] = LoadCorner(sources.corners[0]);
  const auto [b, normal_b] = LoadCorner(sources.corners[1]);
  const auto [c, normal_c] = LoadCorner(sources.corners[2]);

  // Scale before squaring, which would underflow for a small triangle.
  Vec3 normal = Cross(b - a, c - a);
  const Float per_area = 1.0F / Largest(Abs(normal));
  normal = Normalize(normal * (winding * per_area));
  surface.front = Dot(normal, back) > 0.0F;
  surface.normal = Select(surface.front, normal, -normal);
  const Vec3 extent = Max(Abs(a), Max(Abs(b), Abs(c)));
  surface.clearance =
      Dot(Abs(normal) * kClearanceAlongNormal + Grey(world.overall_clearance), extent);
  const Float inset = kInsetPerClearance * surface.clearance + kInsetOverall * Largest(extent);
  const auto [u, v] =
      AwayFromEdges(hit, {Load(&hits.u[at]), Load(&hits.v[at])}, b - a, c - a, inset * per_area);
  surface.position = a + (b - a) * u + (c - a) * v;
  surface.shading_normal =
      Orient(normal_a * (1.0F - u - v) + normal_b * u + normal_c * v, surface.normal);
  const bool has_extras = surface.has_extras;
  if (const Mask strands = surface.Has(kStrands); Any(strands)) [[unlikely]] {
    LoadStrands(shapes, hits, at, strands, back, surface);
  }
  if (has_extras) LoadExtras(extras_at, surface.normal, surface.extras);
  surface.has_shaders = false;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
