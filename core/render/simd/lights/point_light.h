// Points and spots. No ray can hit them.
#pragma once

#include "core/render/simd/light_sampling.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// KHR_lights_punctual's window toward the end of a light's range: 1 - (distance / range)^4.
HWY_INLINE Float RangeFalloff(const Records<Lamp>& lamp, Float distance) {
  return Max(1.0F - Square(Square(distance * lamp[&Lamp::inverse_range])), 0.0F);
}

// Completes the lanes of a sample that is aimed at its lamp, at `cosine` to the lamp's axis.
HWY_INLINE void SamplePointLight(const Records<Lamp>& lamp, Mask lanes, Float cosine,
                                 LightSample& light) {
  const Float cone = Clamp(cosine * lamp[&Lamp::cone_scale] + lamp[&Lamp::cone_offset], 0.0F, 1.0F);
  light.radiance *= Select(lanes, Square(cone) * RangeFalloff(lamp, light.distance), 1.0F);
  light.projected_area = Select(lanes, 1.0F, light.projected_area);
  light.delta |= lanes;
  light.valid |= lanes;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
