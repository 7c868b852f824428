// From training's sums to a guide's regions.
#pragma once

#include "core/render/guiding/guide.h"
#include "core/render/guiding/training_sums.h"

namespace residua {

// Regions that warp nothing, split nothing, and play roulette much as unguided paths do.
void ResetGuide(PathGuide& guide);

// The best regions for these sums, where a camera's hit takes about `effort` samples in the mean.
void FitGuide(const TrainingSums& sums, double effort, PathGuide& guide);

}  // namespace residua
