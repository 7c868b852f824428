// Lines that leave a glossy mover where it mirrors the key light.
//
// They carry thousands of times the light of other lines. Found by their cosine alone they would be
// fireflies, rarer and brighter than in plain path tracing, and half of them negative.
#pragma once

#include "core/residual/simd/crossing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// At a packet of points: a lobe of facet normals that is as wide as the highlight.
class Glint {
 public:
  // For the hits `at` and after, which are on `set`.
  Glint(const Change& change, ChangedSet set, const Hits& hits, int at, Mask lanes);

  Vec3 Sample(const Vec2& u, Mask& valid) const;
  Float Pdf(const Vec3& direction) const;  // Per solid angle.

 private:
  Vec3 to_light_;
  Vec3 normal_;
  Float alpha_;
};

// Technique 2's pdf (docs/first-change.md, equation 4) for the lines of the lanes `found`, which
// leave the change along `direction`. `aim` is at their first crossing. A glint may lie behind the
// other set, so the first crossing of each counts.
Float FromChangePdf(const Change& change, const Aim& aim, const Crossings& crossings, int at,
                    Mask found, const Vec3& direction);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
