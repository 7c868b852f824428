#include "core/residual/estimator.h"

#include <hwy/targets.h>

namespace residua {

// The builds of simd/estimators.cc.
namespace N_AVX2 {
std::unique_ptr<Estimator> MakeForTarget(const Subject& subject);
}
namespace N_SCALAR {
std::unique_ptr<Estimator> MakeForTarget(const Subject& subject);
}

std::unique_ptr<Estimator> MakeEstimator(const Subject& subject) {
#ifdef RESIDUA_HAS_AVX2
  if ((hwy::SupportedTargets() & HWY_AVX2) != 0) return N_AVX2::MakeForTarget(subject);
#endif
  return N_SCALAR::MakeForTarget(subject);
}

}  // namespace residua
