// Perlin's noise (2002) on Blender's lattice, and Musgrave's fractal sums of it (Ebert and others,
// "Texturing and Modeling", chapter 16).
#pragma once

#include "core/render/graph/program.h"
#include "core/render/simd/graph/hashes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

// Minus x where the hash has that bit.
HWY_INLINE Float SignedBy(Uint hash, int bit, Float x) {
  return FromBits(BitsOf(x) ^ ((hash >> bit) << 31));
}

// The product of a corner's gradient with the offset from that corner.
template <size_t N>
HWY_INLINE Float Slope(Uint hash, const std::array<Float, N>& d) {
  const Uint h = hash & (N == 2 ? 7U : N == 4 ? 31U : 15U);
  if constexpr (N == 1) {
    return SignedBy(h, 3, ToFloat((h & 7U) + 1U)) * d[0];
  } else if constexpr (N == 2) {
    return SignedBy(h, 0, Select(h < 4U, d[0], d[1])) +
           SignedBy(h, 1, 2.0F * Select(h < 4U, d[1], d[0]));
  } else if constexpr (N == 3) {
    return SignedBy(h, 0, Select(h < 8U, d[0], d[1])) +
           SignedBy(h, 1, Select(h < 4U, d[1], Select((h & 13U) == 12U, d[0], d[2])));
  } else {
    return SignedBy(h, 0, Select(h < 24U, d[0], d[1])) +
           SignedBy(h, 1, Select(h < 16U, d[1], d[2])) + SignedBy(h, 2, Select(h < 8U, d[2], d[3]));
  }
}

// Blends the corners of a cell along its first `kAxes` axes.
template <size_t kAxes, size_t N>
HWY_INLINE Float BlendCorners(std::array<Uint, N> corner, std::array<Float, N> offset,
                              const std::array<Float, N>& fade) {
  if constexpr (kAxes == 0) {
    return Slope(Lookup3(corner), offset);
  } else {
    const Float near = BlendCorners<kAxes - 1>(corner, offset, fade);
    corner[kAxes - 1] = corner[kAxes - 1] + 1U;
    offset[kAxes - 1] = offset[kAxes - 1] - 1.0F;
    return Lerp(near, BlendCorners<kAxes - 1>(corner, offset, fade), fade[kAxes - 1]);
  }
}

using Point4 = std::array<Float, 4>;

// From -1 to 1. It repeats after 100,000, where single precision would give out.
template <size_t N>
HWY_NOINLINE Float Perlin(const Point4& point, Float frequency) {
  constexpr std::array<float, 4> kToUnit = {0.25F, 0.6616F, 0.982F, 0.8344F};
  constexpr float kPeriod = 1e5F;
  std::array<Uint, N> corner;
  std::array<Float, N> offset, fade;
#pragma GCC unroll 4
  for (size_t i = 0; i < N; ++i) {
    Float x = Bounded(point[i] * frequency);
    if (Any(Abs(x) >= kPeriod)) {
      x = x - CopySign(Floor(Abs(x) / kPeriod) * kPeriod, x) + OrZero(Abs(x) >= 1e6F, 0.5F);
    }
    const Float t = offset[i] = x - Floor(x);
    corner[i] = Truncate(Floor(x));
    fade[i] = t * t * t * (10.0F + t * (6.0F * t - 15.0F));
  }
  return kToUnit[N - 1] * BlendCorners<N>(corner, offset, fade);
}

// A sum over octaves. Each call of Add gives it the next one.
class FractalSum {
 public:
  FractalSum(const shading::Settings& settings, Float offset, Float gain)
      : settings_(settings), offset_(offset), gain_(gain) {}

  // Returns the sum so far.
  HWY_INLINE Float Add(int octave, Float noise, Float amplitude) {
    switch (settings_.fractal) {
      case shading::Fractal::kFbm:
        sum_ += noise * amplitude;
        amplitudes_ += amplitude;
        return settings_.normalize ? 0.5F + 0.5F * sum_ / amplitudes_ : sum_;
      case shading::Fractal::kMulti:
        weight_ *= 1.0F + noise * amplitude;
        return weight_;
      case shading::Fractal::kRidged: {
        const Float signal = Square(offset_ - Abs(noise)) * weight_;
        sum_ += signal * amplitude;
        weight_ = Saturate(signal * gain_);
        return sum_;
      }
      case shading::Fractal::kHybrid: {
        const Float signal =
            OrZero(weight_ > 0.001F, Min(weight_, 1.0F) * (noise + offset_) * amplitude);
        sum_ += signal;
        weight_ = signal * gain_;
        return sum_;
      }
      case shading::Fractal::kHeteroTerrain:
        sum_ += (noise + offset_) * (octave == 0 ? 1.0F : amplitude * sum_);
        return sum_;
    }
    return sum_;
  }

 private:
  const shading::Settings& settings_;
  Float offset_, gain_;
  Float sum_ = 0.0F;
  Float amplitudes_ = 0.0F;
  Float weight_ = 1.0F;
};

// Op::kNoise: of four coordinates, detail, roughness, lacunarity, offset and gain. A fraction of
// detail fades the next octave in.
inline Float Noise(const shading::Settings& settings, const Arguments& x) {
  constexpr std::array kPerlins = {&Perlin<1>, &Perlin<2>, &Perlin<3>, &Perlin<4>};
  const Point4 point = {x[0], x[1], x[2], x[3]};
  Float detail = Clamp(x[4], 0.0F, 15.0F);
  if (settings.fractal == shading::Fractal::kRidged) detail = Floor(detail);
  FractalSum sum(settings, x[7], x[8]);
  Float result = 0.0F;
  Float frequency = 1.0F;
  Float amplitude = 1.0F;
  for (int octave = 0;; ++octave) {
    const Float share = Min(detail - static_cast<float>(octave - 1), 1.0F);
    if (!Any(share > 0.0F)) return result;
    const Float noise = kPerlins[settings.dimensions - 1](point, frequency);
    result = Select(share > 0.0F, Lerp(result, sum.Add(octave, noise, amplitude), share), result);
    amplitude *= x[5];
    frequency *= x[6];
  }
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
