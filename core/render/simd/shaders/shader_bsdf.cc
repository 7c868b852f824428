// The lobes are not reciprocal. So a walk toward the camera only draws its direction from the lobes
// at wo, and takes the value from those that a camera at wi would see.

#include "core/render/simd/shaders/shader_bsdf.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

HWY_INLINE Lobes ShaderBsdf::ViewedFrom(const Vec3& wi) const {
  return {surface_, wi, CopySign(1.0F, Dot(surface_.normal, wi)), Transport::kRadiance};
}

// The camera's value holds a cosine at wo. This trades it for one at wi (Veach 1997, 5.3).
HWY_INLINE Float ShaderBsdf::AdjointFactor(const Lobes& viewed, const Vec3& wi) const {
  return OrZero(!viewed.bent(), Abs(Dot(surface_.normal, wi)) / Dot(surface_.normal, wo_));
}

BsdfValue ShaderBsdf::Evaluate(const Vec3& wi) const {
  BsdfValue sum = lobes_.Evaluate(wi);
  if (transport_ == Transport::kImportance) {
    const Lobes viewed = ViewedFrom(wi);
    sum.value = viewed.Evaluate(wo_).value * AdjointFactor(viewed, wi);
  }
  return sum;
}

Vec3 ShaderBsdf::DiffusePart(const Vec3& wi) const {
  if (transport_ == Transport::kRadiance) return lobes_.DiffusePart(wi);
  const Lobes viewed = ViewedFrom(wi);
  return viewed.DiffusePart(wo_) * AdjointFactor(viewed, wi);
}

BsdfSample ShaderBsdf::Sample(const Vec2& u, CosineWarp* warp) const {
  const Lobes::Pick pick = lobes_.Sample(u, warp);
  const Vec3& wi = pick.direction;
  const bool any_delta = Any(pick.valid & pick.delta);
  BsdfValue wide{Grey(0.0F), 0.0F};
  if (Any(pick.valid & !pick.delta)) wide = lobes_.Evaluate(wi);
  Vec3 delta = Grey(0.0F);
  if (transport_ == Transport::kImportance) {
    const Lobes viewed = ViewedFrom(wi);
    const Float factor = AdjointFactor(viewed, wi);
    wide.value = viewed.Evaluate(wo_).value * factor;
    if (any_delta) {
      // By Snell's law, d wi / d wo = cos_o / (eta^2 cos_i).
      const Float squeeze = Select(pick.refracts, Square(lobes_.glass_eta()), 1.0F);
      delta = viewed.DeltaAlbedo(pick) *
              (factor * Dot(pick.normal, wo_) / (squeeze * Abs(Dot(pick.normal, wi))));
    }
  } else if (any_delta) {
    delta = lobes_.DeltaAlbedo(pick);
  }
  const Vec3 weight =
      Select(pick.delta, delta, wide.value) / Select(pick.delta, pick.chance, wide.pdf);
  return {wi, weight, OrZero(!pick.delta, wide.pdf), pick.valid & Carries(weight), pick.diffuse};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
