// Rectangles and ellipses with a spread.
#pragma once

#include "core/render/simd/lights/lamp_ray.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A flat lamp as a point sees it. Samples go to the window, which is the part of the lamp's
// rectangle whose beams can reach the point. They are even in solid angle (Urena, Fajardo and King,
// "An area-preserving parametrization for spherical rectangles", 2013), or, where the window looks
// so small that the two hardly differ, in area.
class FlatLight {
 public:
  HWY_INLINE FlatLight(const Records<AnalyticLamp>& lamp, const Vec3& from)
      : basis_(BasisOf(lamp)),
        eye_(basis_.ToLocal(from - lamp[&AnalyticLamp::center])),
        half_{lamp[&AnalyticLamp::half_width], lamp[&AnalyticLamp::half_height]},
        peak_(lamp[&AnalyticLamp::peak]),
        slope_(lamp[&AnalyticLamp::slope]),
        round_(lamp[&AnalyticLamp::kind] == uint32_t{AnalyticLamp::kEllipse}) {
    const Float reach = Select(slope_ > 0.0F, eye_.z * peak_ / slope_, kInfinity);
    low_ = {Max(-half_.x - eye_.x, -reach), Max(-half_.y - eye_.y, -reach)};
    high_ = {Min(half_.x - eye_.x, reach), Min(half_.y - eye_.y, reach)};
    lit_ = (eye_.z > 0.0F) & (low_.x < high_.x) & (low_.y < high_.y);
    const Float window = (high_.x - low_.x) * (high_.y - low_.y);
    const Float ellipse = kPi * half_.x * half_.y;
    whole_ellipse_ = round_ & (ellipse < window);
    area_ = Select(whole_ellipse_, ellipse, window);

    const Float least = Select(round_, kLeastAngleOfEllipse, Float(kLeastAngle));
    const Float nearest2 = Square(Clamp(0.0F, low_.x, high_.x)) +
                           Square(Clamp(0.0F, low_.y, high_.y)) + Square(eye_.z);
    by_angle_ = lit_ & (window > least * nearest2);
    if (!Any(by_angle_)) return;
    sine_low_ = SineToward(low_.y, eye_.z);
    sine_high_ = SineToward(high_.y, eye_.z);
    angle_before_ = AngleUpTo(low_.x);
    solid_angle_ = AngleUpTo(high_.x) - angle_before_;
    by_angle_ &= solid_angle_ > least;
  }

  HWY_INLINE LampRay Sample(const Vec2& u) const {
    Vec2 at{Lerp(low_.x, high_.x, u.x), Lerp(low_.y, high_.y, u.y)};
    if (Any(whole_ellipse_)) {
      const Vec2 disk = ToDisk(u);
      at = {Select(whole_ellipse_, disk.x * half_.x - eye_.x, at.x),
            Select(whole_ellipse_, disk.y * half_.y - eye_.y, at.y)};
    }
    if (Any(by_angle_)) {
      const Vec2 even = EvenInAngle(u);
      at = {Select(by_angle_, even.x, at.x), Select(by_angle_, even.y, at.y)};
    }
    LampRay ray = Toward(at);
    ray.meets &= (!round_) | (whole_ellipse_ & !by_angle_) | InEllipse(at);
    return ray;
  }

  HWY_INLINE LampRay Intersect(const Vec3& direction) const {
    const Vec3 local = basis_.ToLocal(direction);
    const Float distance = -eye_.z / local.z;
    const Vec2 at{local.x * distance, local.y * distance};
    LampRay ray = Toward(at);
    ray.meets &= (local.z < 0.0F) & (at.x >= low_.x) & (at.x <= high_.x) & (at.y >= low_.y) &
                 (at.y <= high_.y) & ((!round_) | InEllipse(at));
    return ray;
  }

 private:
  // In steradians. Sampling an ellipse by angle wastes the corners of its window, so it pays later.
  static constexpr float kLeastAngle = 0.05F;
  static constexpr float kLeastAngleOfEllipse = 0.7F;

  HWY_INLINE static Float SineToward(Float aside, Float ahead) {
    return aside / Sqrt(Square(aside) + Square(ahead));
  }
  HWY_INLINE static Float TangentOf(Float sine) {
    return sine / Sqrt(Max((1.0F - sine) * (1.0F + sine), 1e-12F));
  }

  // The window's rows from below the point to `x`. With s, t0 and t1 the sines toward x and toward
  // its two edges in y:
  //   angle = asin(s t1) - asin(s t0)
  HWY_INLINE Float AngleUpTo(Float x) const {
    const Float sine = SineToward(x, eye_.z);
    return Asin(sine * sine_high_) - Asin(sine * sine_low_);
  }

  // Solves that for s, and then chooses y evenly by its sine within the column:
  //   s = sin(angle) / sqrt((t1 - t0 cos(angle))^2 + (t0 sin(angle))^2)
  HWY_INLINE Vec2 EvenInAngle(const Vec2& u) const {
    const Float angle = OrZero(by_angle_, angle_before_ + u.x * solid_angle_);
    const Float sine = Sin(angle);
    const Float s =
        sine / Sqrt(Square(sine_high_ - sine_low_ * Cos(angle)) + Square(sine_low_ * sine));
    const Float x = Clamp(eye_.z * TangentOf(s), low_.x, high_.x);
    const Float ahead = Sqrt(Square(x) + Square(eye_.z));
    const Float t = Lerp(SineToward(low_.y, ahead), SineToward(high_.y, ahead), u.y);
    return {x, Clamp(ahead * TangentOf(t), low_.y, high_.y)};
  }

  HWY_INLINE Mask InEllipse(const Vec2& at) const {
    return Square((at.x + eye_.x) / half_.x) + Square((at.y + eye_.y) / half_.y) <= 1.0F;
  }

  HWY_INLINE LampRay Toward(const Vec2& at) const {
    const Float aside2 = Square(at.x) + Square(at.y);
    const Float distance2 = aside2 + Square(eye_.z);
    const Float distance = Sqrt(distance2);
    const Float share = Max(peak_ - slope_ * Sqrt(aside2) / eye_.z, 0.0F);
    return {basis_.ToWorld({at.x, at.y, -eye_.z}) / distance, distance, share,
            Select(by_angle_, 1.0F / solid_angle_, distance2 * distance / (area_ * eye_.z)),
            lit_ & (share > 0.0F)};
  }

  Basis basis_;
  Vec3 eye_;  // The point, in the lamp's coordinates.
  Vec2 half_;
  Float peak_, slope_;
  Mask round_;
  // Points of the lamp's plane are counted from the one below the eye.
  Vec2 low_{}, high_{};
  Mask lit_{}, whole_ellipse_{}, by_angle_{};
  Float area_ = 0.0F;
  Float sine_low_ = 0.0F, sine_high_ = 0.0F, angle_before_ = 0.0F, solid_angle_ = 1.0F;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
