// Random numbers by (pixel, sample, depth, purpose), so that two paths which part stay in step.
//
// The samples of a sequence are a rank-1 lattice, shifted at random. So they are spread evenly over
// all the choices of a path's first bounces together, not only over each by itself.
#pragma once

#include "core/render/simd/lattice.h"
#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// In the order of kLattice.
enum class Purpose : uint32_t {
  kFilm,
  kLens,
  kLight,
  kBsdf,
  kRoulette,
  kStart,
  // For Noise alone.
  kCoverage,
  kShadow
};

HWY_INLINE Uint Mix(Uint x) {
  x = (x ^ (x >> 16)) * 0x7feb352dU;
  x = (x ^ (x >> 15)) * 0x846ca68bU;
  return x ^ (x >> 16);
}

// In [0, 1).
HWY_INLINE Float ToUnit(Uint bits) { return ToFloat(bits >> 8) * 0x1p-24F; }

HWY_INLINE Uint ReverseBits(Uint x) {
  x = ((x >> 1) & 0x55555555U) | ((x & 0x55555555U) << 1);
  x = ((x >> 2) & 0x33333333U) | ((x & 0x33333333U) << 2);
  x = ((x >> 4) & 0x0f0f0f0fU) | ((x & 0x0f0f0f0fU) << 4);
  x = ((x >> 8) & 0x00ff00ffU) | ((x & 0x00ff00ffU) << 8);
  return (x >> 16) | (x << 16);
}

struct Bits2 {
  Uint x, y;
};

struct Sampler {
  // `sequence` tells pixels and passes apart. The samples of a sequence are well spread together.
  HWY_INLINE static Sampler For(Uint sequence, Uint sample) {
    return {sequence, ReverseBits(sample)};
  }

  HWY_INLINE Bits2 PairBits(Uint depth, Purpose purpose) const {
    const Uint seed = Seed(depth, purpose);
    return {Coordinate(depth, purpose, 0, seed), Coordinate(depth, purpose, 1, Mix(seed + 1U))};
  }

  HWY_INLINE Vec2 Pair(Uint depth, Purpose purpose) const {
    const Bits2 bits = PairBits(depth, purpose);
    return {ToUnit(bits.x), ToUnit(bits.y)};
  }

  HWY_INLINE Float Single(Uint depth, Purpose purpose) const {
    return ToUnit(Coordinate(depth, purpose, 0, Seed(depth, purpose)));
  }

  // For the further numbers that a depth needs in a volume or under a surface. They are a later
  // depth's coordinates of the lattice, under shifts of their own.
  HWY_INLINE Vec2 FurtherPair(Uint depth, Purpose purpose, uint32_t later) const {
    return Sampler{Mix(sequence + later), reversed_sample}.Pair(depth + later, purpose);
  }

  // Not stratified.
  HWY_INLINE Uint Noise(Uint depth, Purpose purpose) const {
    return Mix(Seed(depth, purpose) ^ reversed_sample);
  }

  HWY_INLINE Uint Seed(Uint depth, Purpose purpose) const {
    return Mix(sequence + ((depth << 3) + static_cast<uint32_t>(purpose)) * 0x9e3779b9U);
  }

  HWY_INLINE Uint Coordinate(Uint depth, Purpose purpose, int axis, Uint shift) const {
    const Uint generator = OneOfEight(kLattice[static_cast<size_t>(purpose)][axis],
                                      Select(depth < kLatticeDepths, depth, kLatticeDepths));
    const Uint point = reversed_sample * generator + shift;
    const Mask beyond = generator == 0U;
    return Any(beyond) ? Select(beyond, Mix(shift ^ reversed_sample), point) : point;
  }

  Uint sequence;
  Uint reversed_sample;
};

// Maps the unit square evenly onto the unit disk, with little distortion.
HWY_INLINE Vec2 ToDisk(const Vec2& u) {
  const Float a = 2.0F * u.x - 1.0F;
  const Float b = 2.0F * u.y - 1.0F;
  const Mask wide = Abs(a) > Abs(b);
  const Float radius = Select(wide, a, b);
  const Float angle = OrZero(Abs(radius) > 0.0F, (kPi / 4) * Select(wide, b, a) / radius);
  // Within an eighth of a turn these series are exact in single precision.
  const Float t = angle * angle;
  const Float sine =
      angle *
      (1.0F + t * (-1.0F / 6 + t * (1.0F / 120 + t * (-1.0F / 5040 + t * (1.0F / 362880)))));
  const Float cosine =
      1.0F + t * (-0.5F + t * (1.0F / 24 + t * (-1.0F / 720 + t * (1.0F / 40320))));
  return {radius * Select(wide, cosine, sine), radius * Select(wide, sine, cosine)};
}

// From an even point of the disk: around +z, with density cosine / pi.
HWY_INLINE Vec3 ToCosineLobe(const Vec2& disk) {
  return {disk.x, disk.y, Sqrt(1.0F - disk.x * disk.x - disk.y * disk.y)};
}

// From an even point of the disk: evenly over the unit sphere above z = 1 - height.
HWY_INLINE Vec3 ToCap(const Vec2& disk, Float height) {
  const Float drop = (disk.x * disk.x + disk.y * disk.y) * height;
  const Float scale = Sqrt(height * (2.0F - drop));
  return {disk.x * scale, disk.y * scale, 1.0F - drop};
}

// Evenly over a triangle: the weights of its second and third vertex.
HWY_INLINE Vec2 ToTriangle(const Vec2& u) {
  const Float half = 0.5F * Min(u.x, u.y);
  return {u.x - half, u.y - half};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
