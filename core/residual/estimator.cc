#include "core/residual/estimator.h"

#include "core/render/dispatch.h"
#include "core/residual/dynamic_paths/estimator.h"
#include "core/residual/fallback.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(std::unique_ptr<Estimator> MakeForTarget(const Subject& subject))

std::unique_ptr<Estimator> MakeEstimator(const Subject& subject) {
  if (subject.change != nullptr && subject.change->changes_media &&
      subject.estimator != v1::ESTIMATOR_CORRELATED) {
    return MakeFallbackEstimator(subject);
  }
  if (subject.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) return MakeDynamicPathsEstimator(subject);
  return RESIDUA_BEST_BUILD(MakeForTarget)(subject);
}

}  // namespace residua
