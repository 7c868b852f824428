// All that an estimator knows of lights: SampleLight, MoveBack and IntersectLights, and LampHits in
// lamp_hits.h. Each kind of light has a file in lights/.
//
// The choice depends on the point alone, not on its normal, so that a point in mid-air can stand
// in for the surface behind it. Densities are per solid angle at the point.
#pragma once

#include "core/render/simd/sampler.h"
#include "core/render/simd/surface.h"
#include "core/render/world.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct LightSample {
  Vec3 direction;
  Float distance;  // Infinite for a sun or the sky.
  Vec3 target;     // Where a shadow ray to a lamp ends.
  // For a point or a sun these are what they would be if it had an area, or a solid angle, of one.
  Vec3 radiance;
  Float pdf;
  Mask delta;  // No ray meets it, so the sample has no rival.
  Mask valid;
  // Which lamp or sun it is, or kNoLamp for the sky; and a lamp's area as seen along the direction,
  // unless it is analytic.
  Uint lamp;
  Float projected_area;
};

// Whether a sample lights the point itself, or is a line for MoveBack to follow to a point behind.
enum class SampleFor : uint8_t { kPoint, kLine };

// For a caller that has chosen among the lamps itself. The sample's pdf is still the one that it
// would have had otherwise, and `pmf` is set to the factor of it that stands for that choice.
struct GivenLamp {
  Uint lamp;
  Float pmf;
};

// `noise` supplies further bits where choosing among many lamps has used up `bits`.
LightSample SampleLight(const World& world, const Vec3& from, const Bits2& bits, Uint noise,
                        SampleFor use = SampleFor::kPoint, GivenLamp* given = nullptr);

// The same light along the same line, for a point `further` behind the one that it was chosen for.
// Its pdf is that of SampleLight there.
LightSample MoveBack(const World& world, const LightSample& light, const Vec3& to, Float further);

// What the lamps' graphs multiply their light by, along `direction` from a point.
Vec3 LampTint(const Lights& lights, Mask lanes, Uint lamp, const Vec3& from, const Vec3& direction,
              Float distance);

// A ray that ends on a lamp or in the sky.
struct Emission {
  Vec3 radiance;
  Float pdf;   // With which SampleLight would have chosen it.
  Vec3 unlit;  // The colour of an unlit surface, which is no light.
};

// For the rays `at` and after, which start at `from`. `surface` holds the lanes `hit`.
Emission IntersectLights(const World& world, const Vec3& from, const Vec3& direction,
                         const Hits& hits, int at, Mask hit, Mask missed, const Surface& surface,
                         Uint traits = 0U);

// The power heuristic (Veach 1997, 9.2.4): w = own^2 / (own^2 + other^2).
HWY_INLINE Float PowerHeuristic(Float own, Float other) {
  return 1.0F / (1.0F + Square(other / own));
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
