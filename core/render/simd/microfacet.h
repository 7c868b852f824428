// The GGX distribution with height-correlated Smith masking, as in glTF. Cosines are positive.
#pragma once

#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Below this alpha a lobe is a perfect mirror, or perfect glass.
inline constexpr float kSmoothAlpha = 1e-3F;

// The factor by which Schlick's Fresnel term rises from f0 toward one.
HWY_INLINE Float SchlickRise(Float cosine) {
  const Float rest = Max(1.0F - cosine, 0.0F);
  return Square(Square(rest)) * rest;
}

// The density of facet normals, per solid angle and projected area. The cross product keeps its
// precision in narrow lobes.
HWY_INLINE Float FacetDensity(const Vec3& normal, const Vec3& facet, Float alpha) {
  const Vec3 across = Cross(normal, facet);
  const Float alpha2 = alpha * alpha;
  return alpha2 / (kPi * Square(Dot(across, across) + alpha2 * Square(Dot(normal, facet))));
}

struct Masking {
  // The share of facets that both directions see, over 4 cos_given cos_other.
  Float both;
  // The share that the given direction sees, over 4 cos_given. With FacetDensity it makes the
  // density of a reflection in a visible facet.
  Float given;
};

HWY_INLINE Masking MaskingOf(Float cos_given, Float cos_other, Float alpha) {
  const Float alpha2 = alpha * alpha;
  const Float root_given = Sqrt(alpha2 + (1.0F - alpha2) * cos_given * cos_given);
  const Float root_other = Sqrt(alpha2 + (1.0F - alpha2) * cos_other * cos_other);
  return {0.5F / (cos_other * root_given + cos_given * root_other),
          0.5F / (cos_given + root_given)};
}

// A facet that `w` sees, in the basis of the normal. After Dupuy and Benyoub, "Sampling visible
// GGX normals with spherical caps", 2023.
HWY_INLINE Vec3 SampleVisibleFacet(const Vec3& w, Float alpha, const Vec2& disk) {
  const Vec3 stretched = Normalize({w.x * alpha, w.y * alpha, w.z});
  const Vec3 facet = ToCap(disk, 1.0F + stretched.z) + stretched;
  return Normalize({facet.x * alpha, facet.y * alpha, Max(facet.z, 0.0F)});
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
