// The phase function of bound_volume.h. Cosines are between the directions in which a path runs
// before and after, and densities are per solid angle.
#pragma once

#include "core/render/simd/bsdf_sample.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct PhaseFunction {
  // The pdf is Henyey and Greenstein's.
  HWY_INLINE BsdfValue Evaluate(Float cosine) const {
    const Float base = Square(1.0F - Abs(g)) + 2.0F * Max(Abs(g) - g * cosine, 0.0F);
    const Float pdf = (1.0F - g * g) / (4 * kPi * base * Sqrt(base));
    const Float draine =
        (1.0F + alpha * cosine * cosine) / (1.0F + alpha * (1.0F + 2.0F * g * g) * (1.0F / 3));
    return {Grey(pdf * draine), pdf};
  }

  // With s = 2 u - 1, the inverse of the distribution in a form that holds at g = 0 too:
  //   1 - cos = (1 - g)^2 (1 - s) (1 + g (1 + s) / 2) / (1 + g s)^2
  HWY_INLINE Vec3 Sample(const Vec3& forward, const Vec2& u) const {
    const Vec2 disk = ToDisk(u);
    const Float area = Min(disk.x * disk.x + disk.y * disk.y, 1.0F);  // 1 - u
    const Float height = 2.0F * Square(1.0F - g) * (1.0F + g * (1.0F - area)) /
                         Square(1.0F + g * (1.0F - 2.0F * area));
    return Basis::Around(forward).ToWorld(ToCap(disk, height));
  }

  Float g, alpha;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
