// Scattering by a fibre, for one view. Values include the cosine at wi, as a BSDF's do here.
//
// Principled Hair is the model of Chiang, Bitterli, Tappan and Burley, "A practical and
// controllable hair and fur model for production path tracing", 2016. Light is reflected (p = 0),
// passes through (1), is reflected within (2), or does so more often (3):
//   f cos = sum over p of  A_p M_p(theta_i) N_p(phi)
// theta is the angle from the plane across the fibre, and phi the angle around it from the view.
//
// The older Hair BSDF has one lobe: a Cauchy distribution of the half angle along the fibre, times
// a cosine or another Cauchy distribution around it.
#pragma once

#include "core/render/simd/bsdf_sample.h"
#include "core/render/simd/shaders/shaders.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class Hair {
 public:
  Hair() = default;
  // `in` must outlive it. `normal` tells where across the fibre the view has met it.
  Hair(const Shaders& in, const Vec3& normal, const Vec3& view);

  BsdfValue Evaluate(const Vec3& wi) const;
  Vec3 Sample(const Vec2& u) const;

 private:
  static constexpr int kLobes = 4;

  struct Lobe {
    Vec3 attenuation;  // A_p
    Float chance;
    Float sine, cosine;  // Of the view's theta, tilted by the scales.
    Float variance;
    Float scale;  // 1 / (v (1 - exp(-2 / v)))
    Float turn;   // The phi of a smooth fibre.
  };
  // sin(theta) and phi.
  struct Angles {
    Float sine, phi;
  };

  void SetUpPrincipled(Float across);
  void SetUpOlder();
  BsdfValue EvaluatePrincipled(Float sine, Float cosine, Float phi) const;
  Float OlderPdf(Float sine, Float cosine, Float phi) const;
  Angles SamplePrincipled(const Vec2& u) const;
  Angles SampleOlder(const Vec2& u) const;

  const Shaders* in_;
  Basis frame_;  // x is toward the view, and z along the fibre.
  Float view_sine_, view_cosine_;
  Mask older_;
  bool has_older_, has_principled_;

  std::array<Lobe, kLobes> lobes_;
  Float tail_;  // Of the logistic distribution, beyond half a turn.

  Float peak_;          // The theta_i of the older lobe's peak.
  Float first_, span_;  // Of its Cauchy distribution along the fibre, as angles.
  Float span_around_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
