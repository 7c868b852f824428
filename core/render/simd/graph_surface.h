// Runs graphs for the lanes of a packet.
#pragma once

#include "core/render/simd/surface.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Completes a surface that has been loaded, for those of the lanes `hit` that have graphs.
void LoadShaders(ShapeTable shapes, const Hits& hits, int at, Mask hit, const Vec3& back,
                 Uint traits, Surface& surface);

// What a world's or a lamp's graph emits toward `back`. `arm` leads from a lamp's centre to the
// point that shines.
Vec3 GlowAlong(const shading::Glow& glow, const Vec3& back, Float length, const Vec3& arm,
               Uint traits);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
