// Numbers for choices along a ray, spread evenly over the samples of a pixel.
#pragma once

#include <initializer_list>

#include "core/render/hash.h"

namespace residua {

// A ray's seed may count its pixel's samples in these low bits, and be the same for them above.
inline constexpr int kSeedIndexBits = 12;

// Random bits for each seed and `key`. Those of seeds that count are stratified, in an order that
// differs with the key (Burley, "Practical hash-based Owen scrambling", 2020).
inline uint32_t Stratified(uint32_t seed, uint32_t key) {
  uint32_t x = Hash(seed >> kSeedIndexBits, key);
  for (int bit = 0; bit < kSeedIndexBits; ++bit) x ^= (seed >> bit & 1) << (31 - bit);
  for (const uint32_t factor : {0x6c50b47cU, 0xb82f1e52U, 0xc7afe638U, 0x8d22f6e6U})
    x ^= x * factor;
  return x;
}

}  // namespace residua
