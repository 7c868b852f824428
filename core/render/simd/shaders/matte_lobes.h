// The wide lobes of Blender's shaders, each for one view. Values include the cosine at wi.
#pragma once

#include "core/render/simd/shaders/reflectance.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Fujii's form of Oren and Nayar's rough diffuse surface, with the light of later bounces put back
// (Portsmouth, Kutz and Hill, "EON", 2024). As a factor on Lambert's, with s = v.l - cos_v cos_l:
//   (pi + pi sigma s / (s > 0 ? max(cos_v, cos_l) : 1)) / (pi + k sigma)  +  c L(cos_v) L(cos_l)
class OrenNayar {
 public:
  OrenNayar() = default;
  HWY_INLINE OrenNayar(Float sigma, const Vec3& albedo, Float cos_view)
      : cos_view_(cos_view), a_(kPi / (kPi + kStraightLoss * sigma)), b_(sigma * a_) {
    const Float mean_loss = b_ * (kMeanLoss / kPi);
    again_ = Ratio(albedo * albedo, Grey(1.0F) - albedo * mean_loss) *
             ((1.0F - mean_loss) * b_ * Loss(cos_view) * (1 / (kPi * kMeanLoss)));
  }

  HWY_INLINE Vec3 Factor(Float cos_i, Float view_dot_i) const {
    const Float s = view_dot_i - cos_i * cos_view_;
    const Float once = a_ + b_ * Select(s > 0.0F, s / Max(Max(cos_i, cos_view_), 1e-20F), s);
    return Grey(Max(once, 0.0F)) + again_ * Loss(cos_i);
  }

 private:
  static constexpr float kStraightLoss = kPi / 2 - 2.0F / 3;  // k
  static constexpr float kMeanLoss = kStraightLoss - (2 * kPi - 5.6F) / 3;

  // L: one bounce loses sigma L / (pi + k sigma).
  HWY_INLINE static Float Loss(Float cosine) {
    const Float sine = Sqrt(1.0F - cosine * cosine);
    const Float tail = cosine * (1.0F + sine + sine * sine) / (1.0F + sine) - 1.0F;
    return kStraightLoss - sine * (Asin(sine) - sine * cosine + (2.0F / 3) * tail);
  }

  Float cos_view_, a_, b_;
  Vec3 again_;
};

// A layer of microfibres as a linearly transformed cosine (Zeltner, Burley and Chiang, "Practical
// multiple-scattering sheen using linearly transformed cosines", 2022). The constants are those of
// MaterialX's fits to that paper's tables.
class Microfibres {
 public:
  Microfibres() = default;
  HWY_INLINE Microfibres(const Vec3& normal, const Vec3& view, Float roughness)
      : frame_(Basis::Around(normal)) {
    const Float x = Saturate(Dot(normal, view));
    const Float r = Clamp(roughness, 0.01F, 1.0F);
    const Vec3 across = Cross(normal, view);
    const Mask leans = Dot(across, across) > 1e-8F;
    frame_.y = Select(leans, Normalize(across), frame_.y);
    frame_.x = Cross(frame_.y, normal);
    scale_ = r * (2.58126F * x + 0.813703F * r) / (1.0F + x * (0.310327F * x + 2.60994F * r));
    shear_ = Sqrt(1.0F - x) * (r - 1.0F) * r * r * r /
             (2.54053e-5F + x * (1.71228F - 1.71506F * r) + 1.34174F * r * r);
    const Float width = r * (0.0206607F + 1.58491F * r) / (0.0379424F + r * (1.32227F + r));
    const Float center =
        r * (r * (r * (1.7932F - 0.95943F * r * r) - 1.14885F) - 0.193854F) / (0.046391F + r);
    const Float floor =
        r * (6.54023e-4F + r * (0.119681F * r - 0.0207818F)) / (1.26264F + r * (r - 1.92021F));
    albedo_ = Saturate(Exp(-0.5F * Square((x - center) / width)) * 0.398942F / width + floor);
  }

  HWY_INLINE const Vec3& normal() const { return frame_.z; }
  HWY_INLINE Float albedo() const { return albedo_; }

  // Makes it a plain cosine lobe.
  HWY_INLINE void Widen(Mask lanes) {
    scale_ = Select(lanes, 1.0F, scale_);
    shear_ = OrZero(!lanes, shear_);
  }

  // Times the albedo it is the value.
  HWY_INLINE Float Pdf(const Vec3& wi) const {
    const Vec3 w = frame_.ToLocal(wi);
    const Vec3 cosine_lobe{scale_ * w.x + shear_ * w.z, scale_ * w.y, w.z};
    return Max(w.z, 0.0F) * Square(scale_ / Dot(cosine_lobe, cosine_lobe)) * (1 / kPi);
  }

  HWY_INLINE Vec3 Sample(const Vec2& disk) const {
    const Vec3 w = ToCosineLobe(disk);
    return frame_.ToWorld(Normalize({w.x - shear_ * w.z, w.y, scale_ * w.z}));
  }

 private:
  Basis frame_;  // Its x points toward the view.
  Float scale_, shear_, albedo_;
};

// A normal at this cosine to the smooth one counts as the same.
inline constexpr float kUnbumped = 0.999999F;

// Softens the terminator of a bumped normal, by taking its tilt from the smooth one for a roughness
// (Conty Estevez, Lecocq and Stein, "A microfacet-based shadowing function to solve the bump
// terminator problem", 2019). Light from the smooth surface's other side is shut out.
HWY_INLINE Float BumpShadow(const Vec3& smooth, const Vec3& bumped, const Vec3& wi) {
  const Float cos_i = Dot(smooth, wi);
  const Float tilt = Dot(smooth, bumped);
  const Float alpha2 = Saturate(0.125F * (1.0F / (tilt * tilt) - 1.0F));
  const Float root = Sqrt(alpha2 + (1.0F - alpha2) * cos_i * cos_i);
  const Float lit = 2.0F * Abs(cos_i) / (Abs(cos_i) + root);
  return Select(tilt < kUnbumped, OrZero(cos_i * tilt * Dot(bumped, wi) > 0.0F, lit), 1.0F);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
