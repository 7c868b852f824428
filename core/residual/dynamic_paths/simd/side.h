// One side of a change as its techniques see it, and their densities of starting at a point.
#pragma once

#include "core/render/simd/camera.h"
#include "core/residual/dynamic_paths/samples.h"
#include "core/residual/simd/crossing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A packet of points on the dynamic set or on ghosts. Other lanes have no density.
struct ChangeSite {
  // Techniques 3 and 6 choose a line from it toward the light with Aim::LinePdf. The others aim
  // through it from the sensor or an emitter, with Aim::LightLineFactor.
  HWY_INLINE Aim Toward(const Vec3& direction) const {
    const Float cosine = Dot(normal, direction);
    return {area_pdf, Select(cosine > 0.0F, front_chance, 1.0F - front_chance),
            Max(Abs(cosine), 1e-12F)};
  }

  Vec3 normal;  // Of the front.
  Float area_pdf, front_chance;
};

struct SideOfChange {
  SideOfChange(const Subject& subject, Side side)
      : change(*subject.change),
        effort(*subject.effort),
        side(side),
        world(WorldOf(change, side)),
        view(change.view) {}

  const BvhList& dynamic_set() const { return change.BvhsOf(side); }
  const BvhList& ghosts() const { return change.BvhsOf(Opposite(side)); }
  bool IsDynamic(uint32_t object) const {
    return object != kNoObject && change.edits.objects[object] != ObjectEdit::kNone;
  }

  float Samples(PathTechnique technique) const {
    return static_cast<float>(effort.paths[technique]);
  }

  // Technique 7's density, for each pixel.
  float PathTracingPdf() const {
    return Samples(kPathTracing) / static_cast<float>(effort.grid.pixels());
  }

  // For the hits `at` and after, which are on `set` or are static.
  HWY_INLINE ChangeSite SiteAt(ChangedSet set, const Hits& hits, int at, Mask lanes) const {
    PerLane3 normal{};
    PerLane<float> pdf{};
    PerLane<float> front_chance{};
    for (const int lane : LanesOf(lanes)) {
      if (!IsDynamic(hits.object[at + lane])) continue;
      const auto& triangle =
          change.surface.At(set, hits.object[at + lane], hits.triangle[at + lane]);
      normal.Set(lane, triangle.normal);
      pdf[lane] = triangle.pdf;
      front_chance[lane] = triangle.front_chance;
    }
    return {Load(normal), Load(pdf), Load(front_chance)};
  }

  const Change& change;
  const Effort& effort;
  Side side;
  const World& world;
  const View& view;
};

// Stores a packet in place. The rays outside `lanes` will not be cast.
HWY_INLINE void StoreRay(Mask lanes, const Ray& ray, Rays& rays, int at) {
  Store(ray.origin, rays.origin, at);
  Store(ray.direction, rays.direction, at);
  Store(Select(lanes, ray.t_max, -1.0F), &rays.t_max[at]);
  Store(ray.seed, &rays.seed[at]);
  Store(ray.traits, &rays.traits[at]);
}

// The edge that a ray has travelled. It ends short of the surface `end`, as a shadow ray would, so
// a ghost that lies in that surface is crossed from neither direction.
HWY_INLINE Ray EdgeUpTo(const Ray& ray, const Surface& end, Mask hit) {
  const Vec3 edge = end.Leave(-ray.direction) - ray.origin;
  const Float length = Length(edge);
  return {ray.origin, Select(hit, edge / length, ray.direction),
          Select(hit, length * (1 - 0x1p-18F), ray.t_max), ray.seed, ray.traits};
}

inline ObjectPoint PointOf(const Hits& hits, int i) {
  return {hits.object[i], {hits.triangle[i], hits.u[i], hits.v[i]}};
}

inline void SetPoint(const ObjectPoint& point, Hits& hits, int i) {
  hits.object[i] = point.object;
  hits.triangle[i] = point.at.triangle;
  hits.u[i] = point.at.u;
  hits.v[i] = point.at.v;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
