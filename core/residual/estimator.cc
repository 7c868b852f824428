#include "core/residual/estimator.h"

#include "core/render/dispatch.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(std::unique_ptr<Estimator> MakeForTarget(const Subject& subject))

std::unique_ptr<Estimator> MakeEstimator(const Subject& subject) {
  return RESIDUA_BEST_BUILD(MakeForTarget)(subject);
}

}  // namespace residua
