// Numbers for choices along a ray, spread evenly over the samples of a pixel.
#pragma once

#include "core/render/hash.h"

namespace residua {

// A ray's seed may count its pixel's samples in these low bits, and be the same for them above.
inline constexpr int kSeedIndexBits = 12;

// Random bits for each seed and `key`. Those of seeds that count are stratified, in an order that
// differs with the key (Burley, "Practical hash-based Owen scrambling", 2020).
inline uint32_t Stratified(uint32_t seed, uint32_t key) {
  uint32_t x = Hash(seed >> kSeedIndexBits, key);
  for (int bit = 0; bit < kSeedIndexBits; ++bit) x ^= (seed >> bit & 1) << (31 - bit);
  // No step lets a bit affect those below it. With fixed factors, two keys' orders would be alike.
  const uint32_t factors = Hash(key, seed >> kSeedIndexBits);
  x ^= x * 0x9e3779bcU;
  x *= factors | 1;
  return x ^ x * (factors >> kSeedIndexBits << 1);
}

}  // namespace residua
