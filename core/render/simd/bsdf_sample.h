// What a BSDF is asked, and what it answers.
#pragma once

#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Which way the walk goes.
enum class Transport : uint8_t {
  kRadiance,    // From the camera: wo points toward it.
  kImportance,  // Toward the camera: the adjoint BSDF, corrected for shading normals.
};

struct CosineWarp;

struct BsdfValue {
  Vec3 value;  // The BSDF times the cosine at wi, without its delta lobes.
  Float pdf;
};

struct BsdfSample {
  Vec3 direction;
  Vec3 weight;  // The value over the density.
  Float pdf;    // Zero for a delta lobe.
  Mask valid;
  Mask diffuse;  // The lobe that was chosen is diffuse, translucent or sheen.
};

// Where a path goes under the surface, in place of being scattered at it.
struct Entry {
  Vec3 direction;
  Vec3 weight;
  Mask lanes;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
