#include "core/render/simd/shaders/hair.h"

#include "core/render/simd/graph/arithmetic.h"
#include "core/render/simd/shaders/reflectance.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

HWY_INLINE Float Atan(Float x) { return hn::Atan(FloatTag(), x.raw); }
HWY_INLINE Float Tan(Float x) { return Sin(x) / Cos(x); }
HWY_INLINE Float CosineFrom(Float sine) { return Sqrt(1.0F - sine * sine); }

// I_0(x) exp(-x), by Abramowitz and Stegun's 9.8.1 and 9.8.2.
HWY_INLINE Float ScaledBessel(Float x) {
  const Float t = Square(x * (1 / 3.75F));
  const Float near =
      1.0F + t * (3.5156229F +
                  t * (3.0899424F +
                       t * (1.2067492F + t * (0.2659732F + t * (0.0360768F + t * 0.0045813F)))));
  const Float s = 3.75F / x;
  const Float tail =
      0.00916281F + s * (-0.02057706F + s * (0.02635537F + s * (-0.01647633F + s * 0.00392377F)));
  const Float far =
      0.39894228F + s * (0.01328592F + s * (0.00225319F + s * (-0.00157565F + s * tail)));
  return Select(x < 3.75F, near * Exp(-x), far / Sqrt(x));
}

}  // namespace

Hair::Hair(const Shaders& in, const Vec3& normal, const Vec3& view)
    : in_(&in), older_(in.hair_kind > kPrincipledHair) {
  const Float length2 = Dot(in.hair_tangent, in.hair_tangent);
  frame_ = Basis::Around(
      Select(length2 > 1e-30F, in.hair_tangent / Sqrt(length2), Basis::Around(normal).x));
  const Vec3 across = Cross(frame_.z, view);
  view_sine_ = Clamp(Dot(frame_.z, view), -1.0F, 1.0F);
  view_cosine_ = Length(across);
  frame_.y = Select(view_cosine_ > 1e-6F, across / view_cosine_, frame_.y);
  frame_.x = Cross(frame_.y, frame_.z);
  has_older_ = Any((in.hair > 0.0F) & older_);
  has_principled_ = Any((in.hair > 0.0F) & !older_);
  if (has_principled_) SetUpPrincipled(Clamp(Dot(normal, frame_.y), -1.0F, 1.0F));
  if (has_older_) SetUpOlder();
}

// With h = sin(gamma) for the place across the fibre, F for Fresnel's reflectance there, and T for
// what one crossing lets through:
//   A_0 = F,  A_1 = (1 - F)^2 T,  A_2 = A_1 T F,  A_3 = A_2 T F / (1 - T F)
//   turn_p = 2 p gamma_t - 2 gamma + p pi
void Hair::SetUpPrincipled(Float across) {
  const Float h = -across;
  const Float ior = in_->ior;
  const Float inner_h = h * view_cosine_ / Sqrt(ior * ior - Square(view_sine_));
  const Float chord = 2.0F * CosineFrom(inner_h) / CosineFrom(view_sine_ / ior);
  const Vec3 through = Exp(in_->hair_absorption * -chord);
  const Float fresnel = Min(DielectricReflectance(view_cosine_ * CosineFrom(h), ior), kBelowOne);
  const Vec3 again = through * fresnel;
  lobes_[0].attenuation = Grey(fresnel);
  lobes_[1].attenuation = through * Square(1.0F - fresnel);
  lobes_[2].attenuation = lobes_[1].attenuation * again;
  lobes_[3].attenuation = lobes_[2].attenuation * Ratio(again, Grey(1.0F) - again);

  // The scales tilt the lobes by 2, -1, -4 and 0 times their own angle.
  const Float tilt = Clamp(in_->hair_tilt, -kPi / 2, kPi / 2);
  const auto doubled = [](const Vec2& a) HWY_ATTR {
    return Vec2{a.x * a.x - a.y * a.y, 2.0F * a.x * a.y};
  };
  const Vec2 once{Cos(tilt), -Sin(tilt)};
  const Vec2 twice = doubled(once);
  const std::array<Vec2, kLobes> tilts = {Vec2{twice.x, -twice.y}, once, doubled(twice),
                                          Vec2{1.0F, 0.0F}};
  const Float v = in_->hair_along;
  const std::array<Float, kLobes> variances = {in_->hair_first_along, 0.25F * v, 4.0F * v,
                                               4.0F * v};
  const Float each_crossing = 2.0F * Asin(inner_h) + kPi;
  Float turn = -2.0F * Asin(h);
  Float total = 0.0F;
  for (const Lobe& lobe : lobes_) total += Sum(lobe.attenuation);
  for (int p = 0; p < kLobes; ++p, turn += each_crossing) {
    Lobe& lobe = lobes_[p];
    lobe.chance = Sum(lobe.attenuation) / total;
    lobe.sine = view_sine_ * tilts[p].x + view_cosine_ * tilts[p].y;
    lobe.cosine = Abs(view_cosine_ * tilts[p].x - view_sine_ * tilts[p].y);
    lobe.variance = variances[p];
    lobe.scale =
        p == 3 ? lobes_[2].scale : 1.0F / (lobe.variance * (1.0F - Exp(-2.0F / lobe.variance)));
    lobe.turn = turn;
  }
  const Float beyond = Exp(-kPi / in_->hair_around);
  tail_ = beyond / (1.0F + beyond);
}

// M_p = exp(-sin_i sin_o / v) I_0(cos_i cos_o / v) / (2 v sinh(1 / v)), and N_p is a logistic
// distribution of scale s, cut off at half a turn.
BsdfValue Hair::EvaluatePrincipled(Float sine, Float cosine, Float phi) const {
  const Float per_scale = 1.0F / in_->hair_around;
  const Float norm = per_scale / (1.0F - 2.0F * tail_);
  BsdfValue sum{Grey(0.0F), 0.0F};
  for (int p = 0; p < kLobes; ++p) {
    const Lobe& lobe = lobes_[p];
    const Float per_variance = 1.0F / lobe.variance;
    const Float apart = Square(cosine - lobe.cosine) + Square(sine + lobe.sine);
    Float density = lobe.scale * Exp(-0.5F * apart * per_variance) *
                    ScaledBessel(cosine * lobe.cosine * per_variance);
    if (p + 1 < kLobes) {
      const Float off = phi - lobe.turn;
      const Float fall =
          Exp(-Abs(off - 2 * kPi * ops::Floor(off * (0.5F / kPi) + 0.5F)) * per_scale);
      density *= norm * fall / Square(1.0F + fall);
    } else {
      density *= 0.5F / kPi;
    }
    sum.value += lobe.attenuation * density;
    sum.pdf += lobe.chance * density;
  }
  return sum;
}

// M_p is what a von Mises-Fisher distribution around the mirrored view gives to each theta.
Hair::Angles Hair::SamplePrincipled(const Vec2& u) const {
  Lobe own = lobes_[0];
  Float rest = u.x;
  Mask goes_on(true);
  for (int p = 1; p < kLobes; ++p) {
    goes_on &= (rest >= own.chance) & (lobes_[p].chance > 0.0F);
    rest = Select(goes_on, rest - own.chance, rest);
    for (Float Lobe::*field :
         {&Lobe::chance, &Lobe::sine, &Lobe::cosine, &Lobe::variance, &Lobe::turn}) {
      own.*field = Select(goes_on, lobes_[p].*field, own.*field);
    }
  }
  const Float around = Clamp(rest / own.chance, 1e-7F, kBelowOne);
  const Float share = Lerp(tail_, 1.0F - tail_, around);
  const Float off = Clamp(in_->hair_around * Log(share / (1.0F - share)), -kPi, kPi);

  // Its half turn keeps the side of u.y, which so spreads theta evenly.
  const Float radial = Max(Abs(2.0F * u.y - 1.0F), 1e-7F);
  const Float angle = (kPi / 2) * ToUnit(Mix(BitsOf(u.x) + Mix(BitsOf(u.y))));
  const Float drop =
      -own.variance * Log(Lerp(1.0F, Exp(-2.0F / own.variance), Min(radial, kBelowOne)));
  const Float aside = CopySign(Sqrt(drop * (2.0F - drop)) * Sin(angle), u.y - 0.5F);
  return {(drop - 1.0F) * own.sine + aside * own.cosine,
          Select(goes_on, 2 * kPi * around, own.turn + off)};
}

void Hair::SetUpOlder() {
  const Float width = 2.0F * in_->hair_along;
  peak_ = -Asin(view_sine_) - 2.0F * in_->hair_tilt;
  first_ = Atan((-kPi / 2 - peak_) / width);
  span_ = Atan((kPi / 2 - peak_) / width) - first_;
  span_around_ = 2.0F * Atan((kPi / 2) / in_->hair_around);
}

Float Hair::OlderPdf(Float sine, Float cosine, Float phi) const {
  const Float width = 2.0F * in_->hair_along;
  const Float along = width / ((Square(Asin(sine) - peak_) + width * width) * span_ * cosine);
  const Float s = in_->hair_around;
  const Float reflected =
      OrZero(Abs(phi) < kPi * s, Cos(Min(Abs(phi) * 0.5F / s, kPi / 2)) * 0.25F / s);
  const Float off = kPi - Abs(phi);
  const Float passed = OrZero(off < kPi / 2, s / (span_around_ * (off * off + s * s)));
  return OrZero(cosine > 1e-3F,
                along * Select(in_->hair_kind == kHairReflection, reflected, passed));
}

Hair::Angles Hair::SampleOlder(const Vec2& u) const {
  const Float s = in_->hair_around;
  return {Sin(Clamp(peak_ + 2.0F * in_->hair_along * Tan(first_ + u.x * span_), -kPi / 2, kPi / 2)),
          Select(in_->hair_kind == kHairReflection, 2.0F * s * Asin(2.0F * u.y - 1.0F),
                 kPi + s * Tan(span_around_ * (u.y - 0.5F)))};
}

BsdfValue Hair::Evaluate(const Vec3& wi) const {
  const Vec3 local = frame_.ToLocal(wi);
  const Float cosine = Sqrt(local.x * local.x + local.y * local.y);
  const Float phi = ops::Atan2(local.y, local.x);
  BsdfValue sum{Grey(0.0F), 0.0F};
  if (has_principled_) sum = EvaluatePrincipled(local.z, cosine, phi);
  if (!has_older_) return sum;
  const Float pdf = OlderPdf(local.z, cosine, phi);
  return {Select(older_, in_->base_color * pdf, sum.value), Select(older_, pdf, sum.pdf)};
}

Vec3 Hair::Sample(const Vec2& u) const {
  Angles angles{0.0F, 0.0F};
  if (has_principled_) angles = SamplePrincipled(u);
  if (has_older_) {
    const Angles older = SampleOlder(u);
    angles = {Select(older_, older.sine, angles.sine), Select(older_, older.phi, angles.phi)};
  }
  const Float sine = Clamp(angles.sine, -1.0F, 1.0F);
  const Float phi = Clamp(angles.phi, -100.0F, 100.0F);
  const Float cosine = CosineFrom(sine);
  return frame_.ToWorld({cosine * Cos(phi), cosine * Sin(phi), sine});
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
