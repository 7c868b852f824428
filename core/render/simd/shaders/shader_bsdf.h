// Blender's shaders, for walks in either direction. bsdf.h says what the methods mean.
#pragma once

#include "core/render/simd/shaders/lobes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class ShaderBsdf {
 public:
  HWY_INLINE ShaderBsdf(const Surface& surface, const Vec3& wo, Transport transport)
      : surface_(surface), wo_(wo), transport_(transport), lobes_(surface, wo, 1.0F, transport) {}

  BsdfValue Evaluate(const Vec3& wi) const;
  BsdfSample Sample(const Vec2& u, CosineWarp* warp) const;
  Entry Enter(const Vec2& u) const { return lobes_.Enter(u); }
  Vec3 DiffusePart(const Vec3& wi) const;

  Mask connectable() const { return lobes_.connectable(); }
  Mask bent() const { return lobes_.bent(); }

 private:
  Lobes ViewedFrom(const Vec3& wi) const;
  Float AdjointFactor(const Lobes& viewed, const Vec3& wi) const;

  const Surface& surface_;
  Vec3 wo_;
  Transport transport_;
  Lobes lobes_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
