// Telling a residual's tracer what a firefly is.
#pragma once

#include "core/plan/model/allocation.h"

namespace residua {

// The most that one path may add to a pixel of each cell before it is spread over its kin.
CellMap FireflyLimits(const FrameNoise& frame, const PassNoise& pass, const PassEffort& effort);

}  // namespace residua
