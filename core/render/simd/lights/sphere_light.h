// Points and spots with a radius: a sphere, or a disc that faces the point that it lights. Either
// fills a cone of directions, which is sampled evenly.
#pragma once

#include "core/render/simd/lights/lamp_ray.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class SphereLight {
 public:
  // A disc looks different from each point of a line. For `whole_line`, samples cover all that any
  // point behind `from` may see, which lies within the sphere, and end no later than its rays do.
  HWY_INLINE SphereLight(const Records<AnalyticLamp>& lamp, const Vec3& from, bool whole_line)
      : lamp_(lamp),
        to_center_(lamp[&AnalyticLamp::center] - from),
        distance2_(Max(Dot(to_center_, to_center_), 1e-30F)),
        radius2_(Square(lamp[&AnalyticLamp::radius])),
        disc_(lamp[&AnalyticLamp::kind] == uint32_t{AnalyticLamp::kFacingDisc}),
        whole_line_(whole_line) {
    // The cone's half angle has sin = r / d for a sphere, and tan = r / d for a disc.
    const Float sine2 = radius2_ / (distance2_ + OrZero(disc_ & Mask(!whole_line), radius2_));
    inside_ = sine2 > 1.0F;
    height_ = Select(inside_, 2.0F, sine2 / (1.0F + Sqrt(1.0F - sine2)));  // 1 - cos.
  }

  HWY_INLINE LampRay Sample(const Vec2& u) const {
    const Float distance = Sqrt(distance2_);
    const Vec3 local = ToCap(ToDisk(u), height_);
    return Toward(Basis::Around(to_center_ / distance).ToWorld(local), distance * local.z,
                  distance2_ * (Square(local.x) + Square(local.y)));
  }

  HWY_INLINE LampRay Intersect(const Vec3& direction) const {
    const Float along = Dot(to_center_, direction);
    const Vec3 aside = to_center_ - direction * along;
    const Float aside2 = Dot(aside, aside);
    LampRay ray = Toward(direction, along, aside2);
    ray.meets &= (inside_ | (along > 0.0F)) &
                 (aside2 < radius2_ * Select(disc_, Square(along) / distance2_, 1.0F));
    return ray;
  }

 private:
  // The ray passes the centre after `along`, at a distance whose square is `aside2`.
  HWY_INLINE LampRay Toward(const Vec3& direction, Float along, Float aside2) const {
    const Float half_chord = Sqrt(radius2_ - aside2);
    const Float to_sphere = along + Select(inside_, half_chord, -half_chord);
    const Float to_disc = whole_line_ ? Max(along, 0.0F) : distance2_ / along;
    // A spot's cone holds outside its sphere alone.
    const Float share = Select(inside_ & !disc_, 1.0F, Cone(direction));
    return {direction, Select(disc_, to_disc, to_sphere), share,
            Select(radius2_ > 0.0F, 1.0F / (2 * kPi * height_), distance2_), share > 0.0F};
  }

  HWY_INLINE Float Cone(const Vec3& direction) const {
    const Float scale = lamp_[&AnalyticLamp::cone_scale];
    if (!Any(scale > 0.0F)) return 1.0F;
    Vec3 local = BasisOf(lamp_).ToLocal(-direction);
    local.x *= lamp_[&AnalyticLamp::cone_squeeze_x];
    local.y *= lamp_[&AnalyticLamp::cone_squeeze_y];
    const Float x =
        Clamp(local.z / Length(local) * scale + lamp_[&AnalyticLamp::cone_offset], 0.0F, 1.0F);
    return x * x * Select(lamp_[&AnalyticLamp::smooth_cone] == 1U, 3.0F - 2.0F * x, 1.0F);
  }

  const Records<AnalyticLamp>& lamp_;
  Vec3 to_center_;
  Float distance2_, radius2_;
  Mask disc_;
  bool whole_line_;
  Mask inside_{};
  Float height_ = 0.0F;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
