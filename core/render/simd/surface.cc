#include "core/render/simd/surface.h"

#include "core/render/clearance.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// What is read from memory lane by lane.
struct Fetched {
  std::array<PerLane3, 3> positions, normals;
  PerLane3 color, f0;
  PerLane<float> metallic, alpha, specular, winding, glows;
};

struct FetchedExtras {
  PerLane<float> transmission, ior, coat, coat_alpha, sheen_alpha;
  PerLane3 coat_normal, sheen, absorption;
};

HWY_INLINE void SetCorner(Fetched& to, int lane, int corner, const Vertex& vertex) {
  to.positions[corner].Set(lane, vertex.position);
  to.normals[corner].Set(lane, vertex.normal);
}

HWY_INLINE void FetchCorners(const Part& part, const PartPoint& point, int lane, Fetched& to) {
  if (part.placement) [[unlikely]] {
    const auto corners = part.Corners(point.triangle);
    for (int i = 0; i < 3; ++i) SetCorner(to, lane, i, corners[i]);
  } else {
    const glm::uvec3 index = part.triangles[point.triangle];
    SetCorner(to, lane, 0, part.points[index.x]);
    SetCorner(to, lane, 1, part.points[index.y]);
    SetCorner(to, lane, 2, part.points[index.z]);
  }
  to.winding[lane] = part.winding;
}

HWY_INLINE void SetBase(const Finish::Base& base, int lane, Fetched& to) {
  to.color.Set(lane, base.color);
  to.f0.Set(lane, base.f0);
  to.metallic[lane] = base.metallic;
  to.alpha[lane] = base.alpha;
  to.specular[lane] = base.specular;
}

// For a material that has more than a colour texture.
void FetchElaborate(const Part& part, const PartPoint& point, int lane, Fetched& to,
                    FetchedExtras& extras) {
  const Look& look = *part.look;
  const Finish finish = part.varies ? FinishAt(part, point) : look.finish;
  SetBase(finish.base, lane, to);
  if (look.normal) {
    const glm::vec3 normal = MappedNormalAt(part, point, look.normal, look.material.normal_scale);
    for (PerLane3& corner : to.normals) corner.Set(lane, normal);
  }
  if (!look.has_extras) return;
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
  Fetched fetched;
  FetchedExtras extras;
  if (!All(hit)) fetched = {};
  surface.has_extras = false;
  for (const int lane : LanesOf(hit)) {
    const int i = at + lane;
    const Part& part = *parts[hits.object[i]];
    const Look& look = *part.look;
    const PartPoint point{hits.triangle[i], hits.u[i], hits.v[i]};
    FetchCorners(part, point, lane, fetched);
    fetched.glows[lane] = look.emits || look.unlit ? 1 : 0;
    if (look.has_extras || look.textured_beyond_color) [[unlikely]] {
      if (look.has_extras && !surface.has_extras) {
        extras = {};
        surface.has_extras = true;
      }
      FetchElaborate(part, point, lane, fetched, extras);
    } else {
      SetBase(look.finish.base, lane, fetched);
      if (!part.varies || look.unlit) continue;
      const uint8_t* texel = texels != nullptr ? (*texels)[i] : nullptr;
      fetched.color.Set(lane, texel != nullptr
                                  ? look.finish.base.color * look.base_color.ColorOf(texel)
                                  : glm::vec3(BaseColorAt(part, point)));
    }
  }

  // Keep the point a hair inside its triangle, so that it is not behind a wall that meets it.
  constexpr float kInset = 0x1p-20F;
  const Float u = Load(&hits.u[at]) * (1 - 3 * kInset) + kInset;
  const Float v = Load(&hits.v[at]) * (1 - 3 * kInset) + kInset;
  const Vec3 a = Load(fetched.positions[0]);
  const Vec3 b = Load(fetched.positions[1]);
  const Vec3 c = Load(fetched.positions[2]);
  surface.position = a + (b - a) * u + (c - a) * v;

  // Scale before squaring, which would underflow for a small triangle.
  Vec3 normal = Cross(b - a, c - a);
  normal = Normalize(normal * (Load(fetched.winding) / Largest(Abs(normal))));
  surface.front = Dot(normal, back) > 0.0F;
  surface.normal = Select(surface.front, normal, -normal);
  surface.clearance = Dot(Abs(normal) * kClearanceAlongNormal + Grey(kClearanceOverall),
                          Max(Abs(a), Max(Abs(b), Abs(c))));
  surface.shading_normal = Orient(Load(fetched.normals[0]) * (1.0F - u - v) +
                                      Load(fetched.normals[1]) * u + Load(fetched.normals[2]) * v,
                                  surface.normal);
  surface.glows = Load(fetched.glows) > 0.0F;
  surface.color = Load(fetched.color);
  surface.f0 = Load(fetched.f0);
  surface.metallic = Load(fetched.metallic);
  surface.alpha = Load(fetched.alpha);
  surface.specular = Load(fetched.specular);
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
