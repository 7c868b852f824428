#include "core/residual/estimator.h"

#include "core/render/dispatch.h"
#include "core/residual/dynamic_paths/estimator.h"
#include "core/residual/fallback.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(std::unique_ptr<Estimator> MakeForTarget(const Subject& subject))

std::unique_ptr<Estimator> MakeEstimator(const Subject& subject) {
  const Change* change = subject.change;
  if (change != nullptr && subject.estimator != v1::ESTIMATOR_CORRELATED &&
      (change->changes_media || change->asks_ray ||
       (change->asks_view && subject.estimator == v1::ESTIMATOR_DYNAMIC_PATHS))) {
    return MakeFallbackEstimator(subject);
  }
  if (subject.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) return MakeDynamicPathsEstimator(subject);
  return RESIDUA_BEST_BUILD(MakeForTarget)(subject);
}

}  // namespace residua
