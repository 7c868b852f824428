// From a threshold of noise to a number of samples.
#pragma once

#include "core/plan/statistics/pilot.h"

namespace residua {

// Cycles samples each pixel until its noise is below the threshold t, or it has `most` samples:
//   sigma_r + sigma_g + sigma_b <= k t s(r + g + b),  s(x) = sqrt(x) below 1, and x above.
// This gives the samples that leave the same relMSE when every pixel has them. `pilot` is a plain
// one, with runs of `run` paths.
double SamplesForThreshold(const PilotStats& pilot, double run, double threshold, double most);

}  // namespace residua
