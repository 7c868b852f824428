// What a window would cost, from a search over some of its cells.
#pragma once

#include "core/plan/model/allocation.h"

namespace residua {

// For one frame, in the mean.
struct TrialCost {
  double plain_paths = 0;
  double plain_rays = 0;
  double residual_paths = 0;
  double residual_rays = 0;
};

TrialCost Try(std::span<const FrameNoise> frames, AllocationRules rules, const CellGrid& grid);

}  // namespace residua
