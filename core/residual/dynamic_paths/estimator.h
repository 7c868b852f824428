// The `dynamic-paths` estimator: samples both sides, maps each path to the other, and splats.
#pragma once

#include "core/residual/estimator.h"

namespace residua {

// Its techniques all splat, and are numbered as PathTechnique.
std::unique_ptr<Estimator> MakeDynamicPathsEstimator(const Subject& subject);

}  // namespace residua
