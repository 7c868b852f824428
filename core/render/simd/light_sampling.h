// All that an estimator knows of lights: SampleLight, LightPdf and IntersectLights. Each kind of
// light has a file in lights/.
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
  Mask delta;
  Mask valid;
  // If `distance` is finite: which lamp it is, and its area as seen along the direction.
  Uint lamp;
  Float projected_area;
};

// `noise` supplies further bits where choosing among many lamps has used up `bits`.
LightSample SampleLight(const World& world, const Vec3& from, const Bits2& bits, Uint noise);

// With which SampleLight at `from` would choose a sample that was made on the same line.
Float LightPdf(const World& world, const Vec3& from, const LightSample& light);

// The same light along the same line, for a point `further` behind the one that it was chosen for.
LightSample MoveBack(const World& world, const LightSample& light, const Vec3& to, Float further);

// A ray that ends on a lamp or in the sky.
struct Emission {
  Vec3 radiance;
  Float pdf;   // With which SampleLight would have chosen it.
  Vec3 unlit;  // The colour of an unlit surface, which is no light.
};

// For the rays `at` and after, which start at `from`. `surface` holds the lanes `hit`.
Emission IntersectLights(const World& world, const Vec3& from, const Vec3& direction,
                         const Hits& hits, int at, Mask hit, Mask missed, const Surface& surface);

// The power heuristic (Veach 1997, 9.2.4): w = own^2 / (own^2 + other^2).
HWY_INLINE Float PowerHeuristic(Float own, Float other) {
  return 1.0F / (1.0F + Square(other / own));
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
