// The GGX microfacet distribution with height-correlated Smith masking, as in glTF. n is the
// normal, h a microfacet's normal or half vector, and cosines are positive.
#pragma once

#include "core/render/bound_material.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Schlick's Fresnel term is F = f0 + (1 - f0) rise, with rise = (1 - cos)^5.
HWY_INLINE Float SchlickRise(Float cosine) {
  const Float rest = Max(1.0F - cosine, 0.0F);
  return Square(Square(rest)) * rest;
}

// The distribution of normals (Walter and others 2007, equation 33):
//   D(h) = alpha^2 / (pi (sin^2 + alpha^2 cos^2)^2),  for the angle between n and h.
// The sine comes from a cross product, which keeps its precision in narrow lobes.
HWY_INLINE Float GgxD(const Vec3& normal, const Vec3& h, Float alpha) {
  const Vec3 across = Cross(normal, h);
  const Float alpha2 = alpha * alpha;
  return alpha2 / (kPi * Square(Dot(across, across) + alpha2 * Square(Dot(normal, h))));
}

// With 1 + 2 lambda(w) = sqrt(alpha^2 + (1 - alpha^2) cos^2) / cos (Heitz 2014):
//   G1 = 1 / (1 + lambda(wo)),  G2 = 1 / (1 + lambda(wo) + lambda(wi)).
struct SmithTerms {
  Float g2;  // G2 / (4 cos_o cos_i). Times D and F it is the BRDF.
  Float g1;  // G1 / (4 cos_o). Times D it is the pdf of a reflection in a visible normal.
};

HWY_INLINE SmithTerms SmithTermsOf(Float cos_o, Float cos_i, Float alpha) {
  const Float alpha2 = alpha * alpha;
  const Float root_o = Sqrt(alpha2 + (1.0F - alpha2) * cos_o * cos_o);
  const Float root_i = Sqrt(alpha2 + (1.0F - alpha2) * cos_i * cos_i);
  return {0.5F / (cos_i * root_o + cos_o * root_i), 0.5F / (cos_o + root_o)};
}

// With `along` for the alpha of the frame's x, and the angle's sine and cosine in h's coordinates:
//   D(h) = 1 / (pi along alpha (x^2 / along^2 + y^2 / alpha^2 + z^2)^2)
HWY_INLINE Float GgxD(const Basis& frame, const Vec3& h, Float along, Float alpha) {
  const Vec3 local = frame.ToLocal(h);
  return 1.0F / (kPi * along * alpha *
                 Square(Square(local.x / along) + Square(local.y / alpha) + Square(local.z)));
}

// The root is then that of (along x)^2 + (alpha y)^2 + z^2.
HWY_INLINE SmithTerms SmithTermsOf(const Basis& frame, const Vec3& wo, const Vec3& wi, Float along,
                                   Float alpha) {
  const Vec3 stretch{along, alpha, 1.0F};
  const Vec3 o = frame.ToLocal(wo);
  const Vec3 i = frame.ToLocal(wi);
  const Float root_o = Length(o * stretch);
  return {0.5F / (Abs(i.z) * root_o + o.z * Length(i * stretch)), 0.5F / (o.z + root_o)};
}

// A normal that `w` sees, in the basis of n, with pdf G1(w) D(h) max(w.h, 0) / cos. After Dupuy and
// Benyoub, "Sampling visible GGX normals with spherical caps", 2023.
HWY_INLINE Vec3 SampleGgxVndf(const Vec3& w, Float along, Float alpha, const Vec2& disk) {
  const Vec3 stretched = Normalize({w.x * along, w.y * alpha, w.z});
  const Vec3 h = ToCap(disk, 1.0F + stretched.z) + stretched;
  return Normalize({h.x * along, h.y * alpha, Max(h.z, 0.0F)});
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
