// Ray visibility and light linking, on the two ways of finding a light. They are needed only in a
// world that `has_rules`.
#pragma once

#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// The lanes whose light has LightRule::one_way.
Mask IsOneWay(const World& world, Mask lanes, const LightSample& light);
Mask IsOneWay(const World& world, Mask glows, Uint object);

// Changes what a light sample from a surface of `object` scatters, and its shadow ray.
void ApplyRules(const World& world, Mask lanes, Uint object, const Surface& surface,
                const Bsdf& bsdf, const LightSample& light, BsdfValue& scattered, Ray& ray);

// The same from a point in the volume of `object`, which is kNoObject for the world's.
void ApplyRulesInVolume(const World& world, Mask lanes, Uint object, const LightSample& light,
                        BsdfValue& scattered, Ray& ray);

// The lanes whose path may count the light that its ray has met: a lamp, or an object that glows.
Mask MayCount(const World& world, Mask lanes, const LightRule& rule, const Path& path);
Mask MayCount(const World& world, Mask glows, Uint object, const Path& path);

// Lets a scattered ray know which object it has left.
HWY_INLINE void NoteReceiver(Uint object, Ray& ray) {
  ray.traits = ray.traits | ((object + 1U) << kTraitBits);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
