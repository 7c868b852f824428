// The lobe of the Sheen and Toon nodes and of Principled's sheen, for one view. Values include the
// cosine at wi.
#pragma once

#include "core/render/shader_params.h"
#include "core/render/simd/bsdf_sample.h"
#include "core/render/simd/shaders/matte_lobes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class Fuzz {
 public:
  Fuzz() = default;
  // Unless the view is the camera's, it samples all that any view might see.
  HWY_INLINE Fuzz(Float kind, const Vec3& normal, const Vec3& view, Float roughness, Float smooth,
                  bool viewed)
      : fibres_(normal, view, roughness),
        velvet_(kind == kVelvet),
        toon_((kind == kDiffuseToon) | (kind == kGlossyToon)),
        any_other_(Any(velvet_ | toon_)) {
    fibres_.Widen(velvet_ | toon_ | Mask(!viewed));
    if (!any_other_) return;
    view_ = view;
    sigma2_ = Square(Clamp(roughness, 0.01F, 1.0F));
    const Mask glossy = kind == kGlossyToon;
    samples_cone_ = glossy | (toon_ & Mask(viewed));
    axis_ = Select(glossy, Reflect(view, normal), normal);
    size_ = Clamp(roughness, kSmoothAlpha, 1.0F) * (kPi / 2);
    smooth_ = Saturate(smooth) * (kPi / 2);
    cap_height_ = 2.0F * Square(Sin(0.5F * Min(size_ + smooth_, kPi / 2)));
    faces_ = (kind == kDiffuseToon) | (Dot(normal, view) > 0.0F);
  }

  HWY_INLINE const Vec3& normal() const { return fibres_.normal(); }
  // For the others than microfibres it is a guess.
  HWY_INLINE Float albedo() const { return Select(velvet_ | toon_, 0.5F, fibres_.albedo()); }

  HWY_INLINE BsdfValue Evaluate(const Vec3& wi) const {
    const Float pdf = fibres_.Pdf(wi);
    const Float value = pdf * fibres_.albedo();
    if (!any_other_) return {Grey(value), pdf};
    // Toon is even over a cone, and fades linearly with the angle beyond its size.
    const Float chord = Length(wi - axis_);
    const Float cone =
        OrZero((0.5F * chord * chord < cap_height_) & (pdf > 0.0F), 1.0F / (2 * kPi * cap_height_));
    const Float beyond = 2.0F * Asin(0.5F * chord) - size_;
    const Float toon = cone * Select(beyond > 0.0F, Saturate(1.0F - beyond / smooth_), 1.0F);
    const Float other = OrZero(faces_ & (pdf > 0.0F), Select(toon_, toon, Velvet(wi)));
    return {Grey(Select(velvet_ | toon_, other, value)), Select(samples_cone_, cone, pdf)};
  }

  HWY_INLINE Vec3 Sample(const Vec2& disk) const {
    const Vec3 wi = fibres_.Sample(disk);
    if (!any_other_) return wi;
    return Select(samples_cone_, Basis::Around(axis_).ToWorld(ToCap(disk, cap_height_)), wi);
  }

 private:
  // Ashikhmin, Premoze and Shirley, "A microfacet-based BRDF generator", 2000, with V-cavities:
  //   D = exp(-cot^2 / sigma^2) / (pi sigma^2 sin^4)
  HWY_INLINE Float Velvet(const Vec3& wi) const {
    const Vec3 h = Normalize(view_ + wi);
    const Float cos_h = Dot(normal(), h);
    const Float cos_o = Dot(normal(), view_);
    const Float sin2 = 1.0F - cos_h * cos_h;
    const Float d = Exp(-cos_h * cos_h / (sin2 * sigma2_)) / (kPi * sigma2_ * sin2 * sin2);
    const Float g = Saturate(2.0F * cos_h * Min(cos_o, Dot(normal(), wi)) / Dot(h, wi));
    return OrZero(sin2 > 2e-5F, 0.25F * d * g / cos_o);
  }

  Microfibres fibres_;
  Mask velvet_, toon_;
  bool any_other_;  // Otherwise the rest is not set.
  Mask samples_cone_, faces_;
  Vec3 view_, axis_;
  Float sigma2_, size_, smooth_, cap_height_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
