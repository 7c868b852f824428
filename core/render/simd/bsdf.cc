#include "core/render/simd/bsdf.h"

#include "core/render/simd/guiding/warping.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

BsdfValue Bsdf::EvaluateBoth(const Vec3& wi) const {
  const Mask shaded = surface_.shaded;
  const BsdfValue a = shaders_.Evaluate(wi);
  const BsdfValue b = gltf_.Evaluate(wi);
  return {Select(shaded, a.value, b.value), Select(shaded, a.pdf, b.pdf)};
}

BsdfSample Bsdf::SampleBoth(const Vec2& u, CosineWarp* warp) const {
  const Mask shaded = surface_.shaded;
  const BsdfSample a = shaders_.Sample(u, warp);
  const WarpResult of_a = warp != nullptr ? warp->result : WarpResult{};
  const BsdfSample b = gltf_.Sample(u, warp);
  if (warp != nullptr) {
    warp->result = {Select(shaded, of_a.pdf, warp->result.pdf),
                    Select(shaded, of_a.bin, warp->result.bin)};
  }
  return {Select(shaded, a.direction, b.direction), Select(shaded, a.weight, b.weight),
          Select(shaded, a.pdf, b.pdf), OfEach(b.valid, a.valid), OfEach(b.diffuse, a.diffuse)};
}

Vec3 Bsdf::DiffusePart(const Vec3& wi) const {
  if (!surface_.has_shaders) return gltf_.DiffusePart(wi);
  const Vec3 part = shaders_.DiffusePart(wi);
  return has_gltf_ ? Select(surface_.shaded, part, gltf_.DiffusePart(wi)) : part;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
