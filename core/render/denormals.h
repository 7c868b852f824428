// Denormal numbers are slow, and lanes that are turned off compute with anything.
#pragma once

#ifdef __SSE__
#include <xmmintrin.h>
#endif

namespace residua {

// Makes this thread treat denormals as zero for as long as it lives.
class [[maybe_unused]] FlushDenormals {
#ifdef __SSE__
 public:
  FlushDenormals() { _mm_setcsr(saved_ | kFlushResultsAndInputs); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  static constexpr unsigned kFlushResultsAndInputs = 0x8040;
  unsigned saved_ = _mm_getcsr();
#endif
};

}  // namespace residua
