// The weights that rays take from the panes along them. stopping.h has the method.
#pragma once

#include "core/render/world.h"

namespace residua {

// For rays that have passed all up to their `length`. Those of a negative length are skipped.
void WeighPasses(const BvhList& bvhs, const Rays& rays, const Column<float>& length,
                 Column3& weight);

// For having stopped at their hits.
void WeighStops(const World& world, const Rays& rays, const Hits& hits, Column3& weight);

// Both. The hits are among `bvhs`.
inline void WeighPanes(const World& world, const BvhList& bvhs, const Rays& rays, const Hits& hits,
                       Column3& weight) {
  if (!world.has_panes) return;
  WeighPasses(bvhs, rays, hits.distance, weight);
  WeighStops(world, rays, hits, weight);
}

}  // namespace residua
