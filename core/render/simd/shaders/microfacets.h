// A rough interface seen from one direction: GGX or Beckmann facets, with height-correlated Smith
// masking. All directions are in its own frame.
#pragma once

#include "core/render/simd/ggx.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class Microfacets {
 public:
  // Of a pair of directions and the facet h that mirrors one into the other.
  struct Terms {
    Float value;  // D G2 / (4 cos_o). Times F it is the BRDF times the cosine.
    Float pdf;
  };

  Microfacets() = default;
  HWY_INLINE Microfacets(const Basis& frame, const Vec3& view, Float alpha_x, Float alpha_y,
                         Mask beckmann)
      : frame_(frame),
        view_(frame.ToLocal(view)),
        alpha_x_(Clamp(alpha_x, kSmoothAlpha, 1.0F)),
        alpha_y_(Clamp(alpha_y, kSmoothAlpha, 1.0F)),
        rough_(Max(alpha_x, alpha_y) >= kSmoothAlpha),
        beckmann_(beckmann),
        any_beckmann_(Any(beckmann & rough_)),
        masking_(Masking(view_)) {}

  HWY_INLINE const Basis& frame() const { return frame_; }
  HWY_INLINE const Vec3& view() const { return view_; }
  HWY_INLINE Mask rough() const { return rough_; }  // Otherwise its lobes are deltas.
  HWY_INLINE Float Roughness() const { return OrZero(rough_, Sqrt(Sqrt(alpha_x_ * alpha_y_))); }

  // With t = (x^2 / alpha_x^2 + y^2 / alpha_y^2) / z^2 for h:
  //   GGX:       D = 1 / (pi alpha_x alpha_y z^4 (1 + t)^2)
  //   Beckmann:  D = exp(-t) / (pi alpha_x alpha_y z^4)
  HWY_INLINE Terms At(const Vec3& h, const Vec3& wi) const {
    const Float area = alpha_x_ * alpha_y_;
    const Float slope = Square(h.x * alpha_y_) + Square(h.y * alpha_x_);
    const Float height = Square(h.z * area);
    Float d = area * area * area / (kPi * Square(slope + height));
    Float pdf = d * 0.5F / (view_.z + masking_);
    if (any_beckmann_) {
      const Mask near = slope < 50.0F * height;
      d = Select(beckmann_, OrZero(near, Exp(-slope / height) / (kPi * area * Square(h.z * h.z))),
                 d);
      pdf = Select(beckmann_, d * h.z / (4.0F * Abs(Dot(view_, h))), pdf);
    }
    const Float cos_i = Abs(wi.z);
    return {d * 0.5F * cos_i / (cos_i * masking_ + view_.z * Masking(wi)), pdf};
  }

  // GGX's visible normals, or Beckmann's by their projected area.
  HWY_INLINE Vec3 SampleFacet(const Vec2& disk) const {
    Vec3 h = SampleGgxVndf(view_, alpha_x_, alpha_y_, disk);
    if (any_beckmann_) {
      const Float radius2 = Clamp(disk.x * disk.x + disk.y * disk.y, 1e-6F, kBelowOne);
      const Float scale = Sqrt(-Log(1.0F - radius2) / radius2);
      h = Select(beckmann_, Normalize({disk.x * scale * alpha_x_, disk.y * scale * alpha_y_, 1.0F}),
                 h);
    }
    return Select(rough_, h, {0.0F, 0.0F, 1.0F});
  }

 private:
  // |cos| (1 + 2 lambda). Beckmann's lambda is the rational fit of Walter and others, 2007.
  HWY_INLINE Float Masking(const Vec3& w) const {
    const Float across2 = Square(w.x * alpha_x_) + Square(w.y * alpha_y_);
    const Float ggx = Sqrt(across2 + w.z * w.z);
    if (!any_beckmann_) return ggx;
    const Float across = Sqrt(across2);
    const Float a = Abs(w.z) / across;
    const Float shadowed = across * (1.0F - a * (1.259F - 0.396F * a)) / (3.535F + 2.181F * a);
    return Select(beckmann_, Abs(w.z) + OrZero(a < 1.6F, 2.0F * shadowed), ggx);
  }

  Basis frame_;
  Vec3 view_;
  Float alpha_x_, alpha_y_;
  Mask rough_, beckmann_;
  bool any_beckmann_;
  Float masking_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
