// The hashes behind Blender's patterns. A pattern is only the artist's if every bit agrees.
#pragma once

#include "core/render/simd/graph/arithmetic.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

template <int kBits>
HWY_INLINE Uint Rotated(Uint x) {
  return hn::RotateRight<32 - kBits>(x.raw);
}

// Bob Jenkins's lookup3 (2006), of one to four words, with 13 as its initial value.
template <size_t N>
HWY_INLINE Uint Lookup3(const std::array<Uint, N>& words) {
  const Uint start = static_cast<uint32_t>(0xdeadbeefU + 4 * N + 13);
  std::array<Uint, 3> s = {start, start, start};
  constexpr size_t kFirst = std::min<size_t>(N, 3);
#pragma GCC unroll 3
  for (size_t i = 0; i < kFirst; ++i) s[i] = s[i] + words[i];
  auto& [a, b, c] = s;
  if constexpr (N == 4) {
    const auto stir = [](Uint& x, Uint& y, Uint turned_y, Uint z) HWY_ATTR {
      x = (x - y) ^ turned_y;
      y = y + z;
    };
    stir(a, c, Rotated<4>(c), b);
    stir(b, a, Rotated<6>(a), c);
    stir(c, b, Rotated<8>(b), a);
    stir(a, c, Rotated<16>(c), b);
    stir(b, a, Rotated<19>(a), c);
    stir(c, b, Rotated<4>(b), a);
    a = a + words[3];
  }
  c = (c ^ b) - Rotated<14>(b);
  a = (a ^ c) - Rotated<11>(c);
  b = (b ^ a) - Rotated<25>(a);
  c = (c ^ b) - Rotated<16>(b);
  a = (a ^ c) - Rotated<4>(c);
  b = (b ^ a) - Rotated<14>(a);
  return (c ^ b) - Rotated<24>(b);
}

// Of the numbers' bits, from 0 to 1.
template <typename... Floats>
HWY_INLINE Float HashOfFloats(Floats... numbers) {
  const Uint hash = Lookup3(std::array{BitsOf(numbers)...});
  return (ToFloat(hash >> 16) * 0x1p16F + ToFloat(hash & 0xffffU)) * 0x1p-32F;
}

// pcg2d, pcg3d and pcg4d (Jarzynski and Olano 2020) on signed words, each from 0 to 1. Each word
// first takes a step of its own.
inline constexpr uint32_t kMultiplier = 1664525;
HWY_INLINE Uint PcgStep(Uint word) { return word * kMultiplier + 1013904223U; }

template <size_t N>
HWY_INLINE std::array<Float, N> PcgOfSteps(std::array<Uint, N> v) {
  const auto couple = [&]() __attribute__((always_inline)) HWY_ATTR {
    if constexpr (N == 2) {
      v[0] = v[0] + v[1] * kMultiplier;
      v[1] = v[1] + v[0] * kMultiplier;
    } else {
      v[0] = v[0] + v[1] * v[N - 1];
      v[1] = v[1] + v[2] * v[0];
      v[2] = v[2] + v[0] * v[1];
      if constexpr (N == 4) v[3] = v[3] + v[1] * v[2];
    }
  };
  couple();
#pragma GCC unroll 4
  for (Uint& x : v) x = x ^ Uint(hn::BitCast(UintTag(), hn::ShiftRight<16>(Signed(x))));
  couple();
  std::array<Float, N> result;
#pragma GCC unroll 4
  for (size_t i = 0; i < N; ++i) result[i] = ToFloat(v[i] & 0x7fffffffU) * 0x1p-31F;
  return result;
}

// Op::kHash: of its one to four arguments.
inline Float HashOf(const Arguments& x, uint32_t count) {
  if (count == 1) return HashOfFloats(x[0]);
  if (count == 2) return HashOfFloats(x[0], x[1]);
  return count == 3 ? HashOfFloats(x[0], x[1], x[2]) : HashOfFloats(x[0], x[1], x[2], x[3]);
}

// Op::kBrickTint: from 0 to 1, for a row and a brick in it.
inline Float BrickTint(const Arguments& x) {
  Uint n = (Truncate(Bounded(x[0])) << 16) + (Truncate(Bounded(x[1])) & 0xffffU);
  n = (n + 1013U) & 0x7fffffffU;
  n = n ^ (n >> 13);
  return ToFloat((n * (n * n * 60493U + 19990303U) + 1376312589U) & 0x7fffffffU) * 0x1p-31F;
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
