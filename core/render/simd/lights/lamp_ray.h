// What each kind of analytic lamp says about a ray.
#pragma once

#include "core/render/analytic_lamp.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A ray from a point to a lamp. The numbers hold even just outside the lamp's outline.
struct LampRay {
  Vec3 direction;
  Float distance;
  Float share;  // Of the lamp's emission, which leaves in this direction.
  Float pdf;    // Per solid angle, once this lamp has been chosen.
  Mask meets;
};

HWY_INLINE LampRay Select(Mask m, const LampRay& yes, const LampRay& no) {
  return {Select(m, yes.direction, no.direction), Select(m, yes.distance, no.distance),
          Select(m, yes.share, no.share), Select(m, yes.pdf, no.pdf),
          (m & yes.meets) | ((!m) & no.meets)};
}

HWY_INLINE Basis BasisOf(const Records<AnalyticLamp>& lamp) {
  return {lamp[&AnalyticLamp::right], lamp[&AnalyticLamp::up], lamp[&AnalyticLamp::normal]};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
