// Integer hashes, for seeds.
#pragma once

#include <cstdint>

namespace residua {

// A bijection in which every bit of the input affects every bit of the output.
inline uint32_t Mix(uint32_t x) {
  x = (x ^ (x >> 16)) * 0x7feb352dU;
  x = (x ^ (x >> 15)) * 0x846ca68bU;
  return x ^ (x >> 16);
}

inline uint32_t Hash(uint32_t a, uint32_t b) { return Mix(Mix(a) + b * 0x9e3779b9U); }

// In [0, 1).
inline float ToUnit(uint32_t bits) { return static_cast<float>(bits >> 8) * 0x1p-24F; }

}  // namespace residua
