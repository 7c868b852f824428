// Suns: one direction, or a disc of even radiance in the sky.
#pragma once

#include "core/render/lights.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

HWY_INLINE Vec3 SampleSun(const Sun& sun, const Vec2& u) {
  if (sun.height == 0) return Broadcast(sun.direction);
  return Basis::Around(Broadcast(sun.direction)).ToWorld(ToCap(ToDisk(u), sun.height));
}

// The square of a chord is 2 (1 - cos), and keeps its precision where the cosine does not.
HWY_INLINE Mask IntersectSun(const Sun& sun, const Vec3& direction) {
  const Vec3 chord = direction - Broadcast(sun.direction);
  return Dot(chord, chord) < 2 * sun.height;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
