// An estimator's techniques, for a change that they cannot follow.
#pragma once

#include "core/residual/estimator.h"

namespace residua {

// The technique that makes any path from the camera traces as `correlated` does. The others find
// nothing, which the planner's pilots see.
std::unique_ptr<Estimator> MakeFallbackEstimator(const Subject& subject);

}  // namespace residua
