#include "core/render/simd/surface.h"

#include <memory>
#include <utility>

#include "core/render/clearance.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Where each lane's corners and coating are.
struct Sources {
  HWY_INLINE void Set(int lane, const Vertex& a, const Vertex& b, const Vertex& c,
                      const Coating& coating) {
    corners[0][lane] = &a.position.x;
    corners[1][lane] = &b.position.x;
    corners[2][lane] = &c.position.x;
    coatings[lane] = &coating.color.x;
  }

  std::array<PerLane<const float*>, 3> corners;
  PerLane<const float*> coatings;
};

// Room for a lane whose corners or coating are not in the part as they stand.
union WorkedOut {
  WorkedOut() {}  // NOLINT(modernize-use-equals-default): it must stay unset, which costs nothing.

  struct Values {
    std::array<Vertex, 3> corners;
    Coating coating;
  } values;
};

constexpr WorkedOut::Values kNothing{};

struct FetchedExtras {
  PerLane<float> transmission, ior, coat, coat_alpha, sheen_alpha;
  PerLane3 coat_normal, sheen, absorption;
};

WorkedOut::Values WorkOut(const Part& part, const PartPoint& point, int lane,
                          FetchedExtras& extras) {
  const Look& look = *part.look;
  const Finish finish = part.varies ? FinishAt(part, point) : look.finish;
  WorkedOut::Values values{part.Corners(point.triangle), {look, finish.base, part.winding}};
  if (look.normal) {
    const glm::vec3 normal = MappedNormalAt(part, point, look.normal, look.material.normal_scale);
    for (Vertex& corner : values.corners) corner.normal = normal;
  }
  if (!look.has_extras) return values;
  extras.transmission[lane] = finish.extras.transmission;
  extras.ior[lane] = finish.extras.ior;
  extras.coat[lane] = finish.extras.coat;
  extras.coat_alpha[lane] = finish.extras.coat_alpha;
  extras.sheen_alpha[lane] = finish.extras.sheen_alpha;
  extras.sheen.Set(lane, finish.extras.sheen);
  extras.absorption.Set(lane, finish.extras.absorption);
  if (finish.extras.coat > 0) {
    extras.coat_normal.Set(
        lane, MappedNormalAt(part, point, look.coat_normal, look.material.clearcoat_normal_scale));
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

// Turns a shading normal to the triangle's side. A zero one becomes the triangle's.
HWY_INLINE Vec3 Orient(const Vec3& shading, const Vec3& normal) {
  const Float length2 = Dot(shading, shading);
  return Select(length2 > 1e-12F, shading * CopySign(1.0F / Sqrt(length2), Dot(shading, normal)),
                normal);
}

}  // namespace

void PrefetchSurfaces(PartTable parts, const Hits& hits, int count) {
  constexpr int kLead = 16;
  for (int i = -kLead; i < count; ++i) {
    if (i + kLead < count && hits.object[i + kLead] != kNoObject) {
      __builtin_prefetch(&parts[hits.object[i + kLead]]->triangles[hits.triangle[i + kLead]]);
    }
    if (i < 0 || hits.object[i] == kNoObject) continue;
    const Part& part = *parts[hits.object[i]];
    const glm::uvec3 index = part.triangles[hits.triangle[i]];
    for (const uint32_t vertex : {index.x, index.y, index.z}) {
      __builtin_prefetch(&part.points[vertex], 0, 2);
    }
  }
}

void PickTexels(PartTable parts, const Hits& hits, const Rays& rays, int count,
                PickedTexels& texels) {
  for (int i = 0; i < count; ++i) {
    if (hits.object[i] == kNoObject || !parts[hits.object[i]]->varies) continue;
    texels[i] = PickColorTexel(*parts[hits.object[i]], {hits.triangle[i], hits.u[i], hits.v[i]},
                               rays.seed[i]);
    __builtin_prefetch(texels[i], 0, 2);
  }
}

void LoadSurface(PartTable parts, const Hits& hits, int at, Mask hit, const Vec3& back,
                 Surface& surface, const PickedTexels* texels) {
  Sources sources;
  std::array<WorkedOut, kLanes> worked_out;
  FetchedExtras extras;
  PerLane3 colors = Spill(Grey(0.0F));
  PerLane<uint32_t> colored{};
  for (const int lane : LanesOf(!hit)) {
    sources.Set(lane, kNothing.corners[0], kNothing.corners[1], kNothing.corners[2],
                kNothing.coating);
  }
  surface.has_extras = false;
  for (const int lane : LanesOf(hit)) {
    const int i = at + lane;
    const Part& part = *parts[hits.object[i]];
    const PartPoint point{hits.triangle[i], hits.u[i], hits.v[i]};
    if (part.elaborate) [[unlikely]] {
      if (part.look->has_extras && !std::exchange(surface.has_extras, true)) extras = {};
      const auto& [corners, coating] =
          *std::construct_at(&worked_out[lane].values, WorkOut(part, point, lane, extras));
      sources.Set(lane, corners[0], corners[1], corners[2], coating);
      continue;
    }
    const glm::uvec3 index = part.triangles[point.triangle];
    sources.Set(lane, part.points[index.x], part.points[index.y], part.points[index.z],
                part.coating);
    if (!part.varies || part.look->unlit) continue;
    const uint8_t* texel = texels != nullptr ? (*texels)[i] : nullptr;
    colored[lane] = 1;
    colors.Set(lane, texel != nullptr ? part.coating.color * part.look->base_color.ColorOf(texel)
                                      : glm::vec3(BaseColorAt(part, point)));
  }
  const auto [red, green, blue, metallic] = GatherFour(sources.coatings, 0);
  const auto [f0_red, f0_green, f0_blue, alpha] = GatherFour(sources.coatings, 4);
  const auto [specular, winding, glows, unused] = GatherFour(sources.coatings, 8);
  surface.glows = glows > 0.0F;
  surface.color = Select(Load(colored) == 1U, Load(colors), {red, green, blue});
  surface.f0 = {f0_red, f0_green, f0_blue};
  surface.metallic = metallic;
  surface.alpha = alpha;
  surface.specular = specular;

  // Keep the point a hair inside its triangle, so that it is not behind a wall that meets it.
  constexpr float kInset = 0x1p-20F;
  const Float u = Load(&hits.u[at]) * (1 - 3 * kInset) + kInset;
  const Float v = Load(&hits.v[at]) * (1 - 3 * kInset) + kInset;
  const auto [a, normal_a] = LoadCorner(sources.corners[0]);
  const auto [b, normal_b] = LoadCorner(sources.corners[1]);
  const auto [c, normal_c] = LoadCorner(sources.corners[2]);
  surface.position = a + (b - a) * u + (c - a) * v;

  // Scale before squaring, which would underflow for a small triangle.
  Vec3 normal = Cross(b - a, c - a);
  normal = Normalize(normal * (winding / Largest(Abs(normal))));
  surface.front = Dot(normal, back) > 0.0F;
  surface.normal = Select(surface.front, normal, -normal);
  surface.clearance = Dot(Abs(normal) * kClearanceAlongNormal + Grey(kClearanceOverall),
                          Max(Abs(a), Max(Abs(b), Abs(c))));
  surface.shading_normal =
      Orient(normal_a * (1.0F - u - v) + normal_b * u + normal_c * v, surface.normal);
  if (!surface.has_extras) return;
  surface.extras = {.transmission = Load(extras.transmission),
                    .ior = Load(extras.ior),
                    .coat = Load(extras.coat),
                    .coat_alpha = Load(extras.coat_alpha),
                    .coat_normal = Orient(Load(extras.coat_normal), surface.normal),
                    .sheen = Load(extras.sheen),
                    .sheen_alpha = Load(extras.sheen_alpha),
                    .absorption = Load(extras.absorption)};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
