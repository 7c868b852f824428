// Choosing at run time among the builds of the code in the simd/ folders.
#pragma once

#include <hwy/targets.h>

// Declares a function that each build defines. AVX3 is Highway's name for AVX-512.
#define RESIDUA_DECLARE_FOR_TARGETS(declaration) \
  namespace N_AVX3 {                             \
  declaration;                                   \
  }                                              \
  namespace N_AVX2 {                             \
  declaration;                                   \
  }                                              \
  namespace N_SCALAR {                           \
  declaration;                                   \
  }

// The build of `function` for the best instruction set that this processor has. AVX-512 is left to
// those with the extensions of Ice Lake and Zen 4 (AVX3_DL): older ones lower their clock for it.
#if defined(RESIDUA_ONLY_BUILD)
#define RESIDUA_BEST_BUILD(function) RESIDUA_ONLY_BUILD::function
#elif defined(RESIDUA_HAS_AVX2)
#define RESIDUA_BEST_BUILD(function)                               \
  ((hwy::SupportedTargets() & HWY_AVX3_DL) != 0 ? N_AVX3::function \
   : (hwy::SupportedTargets() & HWY_AVX2) != 0  ? N_AVX2::function \
                                                : N_SCALAR::function)
#else
#define RESIDUA_BEST_BUILD(function) N_SCALAR::function
#endif
