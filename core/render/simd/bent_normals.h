// Shading normals, turned just as far as a view needs for its light to stay on the right side of
// the triangle. None of this ever turns a flat normal. All vectors are on the side of `view`.
#pragma once

#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// So that it faces the view.
HWY_INLINE Vec3 BendToward(const Vec3& shading, const Vec3& normal, const Vec3& view, Mask& bent) {
  const Float shortfall = Min(0.02F, 0.5F * Dot(normal, view)) - Dot(shading, view);
  const Mask bends = shortfall > 0.0F;
  bent |= bends;
  return Any(bends) ? Select(bends, Normalize(shading + view * shortfall), shading) : shading;
}

// So that the view's mirror image clears the triangle by the width of a narrow lobe: that image is
// lifted, and the normal is halfway to it. After Keller and others, "The Iray light transport
// simulation and rendering system", 2017, A.3.
HWY_INLINE Vec3 BendForReflection(const Vec3& shading, const Vec3& normal, const Vec3& view,
                                  Float alpha, Mask lanes, Mask& bent) {
  const Vec3 mirrored = Reflect(view, shading);
  const Float shortfall =
      Min(0.9F * Dot(normal, view), Clamp(8.0F * alpha, 0.02F, 0.1F)) - Dot(normal, mirrored);
  const Mask bends = lanes & (shortfall > 0.0F);
  if (!Any(bends)) return shading;
  bent |= bends;
  return Select(bends, Normalize(view + Normalize(mirrored + normal * shortfall)), shading);
}

// The triangle's own, where the view would be refracted back to its own side.
HWY_INLINE Vec3 BendForRefraction(const Vec3& shading, const Vec3& normal, const Vec3& view,
                                  Float eta, Mask lanes, Mask& bent) {
  const Float cosine = Dot(shading, view);
  const Float beyond2 = 1.0F - (1.0F - cosine * cosine) / (eta * eta);
  const Float height =
      Dot(normal, shading) * (cosine / eta - Sqrt(beyond2)) - Dot(normal, view) / eta;
  const Mask bends = lanes & (beyond2 > 0.0F) & (height > 0.0F);
  bent |= bends;
  return Select(bends, normal, shading);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
