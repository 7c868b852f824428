#include "core/render/panes.h"

#include <glm/exponential.hpp>

#include "core/render/stopping.h"

namespace residua {
namespace {

// What closed solids absorb along a ray that crosses their surfaces without a vertex.
glm::vec3 OpticalDepth(std::span<const GlassCrossing> crossings, float length) {
  glm::vec3 depth(0);
  for (size_t i = 0; i < crossings.size(); ++i) {
    const GlassCrossing& crossing = crossings[i];
    if (crossing.shape->volume == 0 || !crossing.shape->material->may_be_pane) continue;
    const bool first = i == 0 || crossings[i - 1].shape != crossing.shape;
    const bool last = i + 1 == crossings.size() || crossings[i + 1].shape != crossing.shape;
    float inside = 0;
    if (crossing.leaves) {
      inside = crossing.distance - (first ? 0 : crossings[i - 1].distance);
    } else if (last && std::isfinite(length)) {
      inside = length - crossing.distance;
    }
    depth += inside * crossing.shape->material->params.extras.absorption;
  }
  return depth;
}

}  // namespace

void WeighPasses(const BvhList& bvhs, const Rays& rays, const Column<float>& length,
                 Column3& weight) {
  // It leaves out the surface on which the ray ends.
  constexpr float kShort = 1 - 0x1p-18F;
  for (const auto& bvh : bvhs) {
    if (!bvh->has_panes()) continue;
    for (int i = 0; i < rays.count; ++i) {
      const RayAtSurface ray{rays.direction.Get(i), rays.seed[i], rays.traits[i]};
      const bool by_chance = (ray.traits & kPassesPanes) == 0;
      if (!(length[i] > 0) || (ray.traits & kInView) != 0 || (by_chance && !bvh->tints())) continue;
      const auto crossings = bvh->CrossGlass(rays.origin.Get(i), ray.direction, kShort * length[i]);
      if (crossings.empty()) continue;
      glm::vec3 product = weight.Get(i) * glm::exp(-OpticalDepth(crossings, length[i]));
      for (const GlassCrossing& crossing : crossings) {
        if (crossing.shape->material->may_be_pane)
          product *= PassWeight(*crossing.shape, crossing.point, ray);
      }
      weight.Set(i, product);
    }
  }
}

void WeighStops(const World& world, const Rays& rays, const Hits& hits, Column3& weight) {
  if (!world.has_panes) return;
  for (int i = 0; i < rays.count; ++i) {
    if (hits.object[i] == kNoObject || (rays.traits[i] & (kInView | kStopsAtPanes)) != 0) continue;
    weight.Set(i,
               weight.Get(i) * StopWeight(*world.shapes[hits.object[i]],
                                          {hits.triangle[i], hits.u[i], hits.v[i]},
                                          {rays.direction.Get(i), rays.seed[i], rays.traits[i]}));
  }
}

}  // namespace residua
