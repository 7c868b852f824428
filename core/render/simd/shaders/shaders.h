// A ShaderBlock for each lane of a packet.
#pragma once

#include <cstddef>

#include "core/render/shader_params.h"
#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct Shaders : ShaderBlock<Float, Vec3> {
  // The field at `offsetof(ShaderParams, field) / sizeof(float)`. Its part must have been loaded.
  HWY_INLINE Float& operator[](int place) { return reinterpret_cast<Float*>(this)[place]; }

  // Each lane's `from` is a ShaderParams. `wanted` is the union of their parts.
  HWY_INLINE void Load(const PerLane<const float*>& from, uint32_t wanted) {
    parts = wanted;
    const auto rows = [&](size_t first, size_t end) HWY_ATTR {
      for (auto place = static_cast<int>(first / 4); place < static_cast<int>(end / 4);
           place += 4) {
        const std::array<Float, 4> row = GatherFour(from, place);
        for (int i = 0; i < 4; ++i) (*this)[place + i] = row[i];
      }
    };
    constexpr size_t kGlossy = offsetof(ShaderParams, glossy_color);
    constexpr size_t kGlass = offsetof(ShaderParams, glass_color);
    constexpr size_t kFinish = offsetof(ShaderParams, tangent);
    constexpr size_t kLayers = offsetof(ShaderParams, coat_tint);
    constexpr size_t kSubsurface = offsetof(ShaderParams, subsurface);
    constexpr size_t kHair = offsetof(ShaderParams, hair_absorption);
    rows(0, kGlossy);
    if (Has(kGlossyPart)) rows(kGlossy, kGlass);
    if (Has(kGlassPart)) rows(kGlass, kFinish);
    if (Has(kFinishPart)) rows(kFinish, kLayers);
    if (Has(kLayersPart)) rows(kLayers, kSubsurface);
    if (Has(kSubsurfacePart)) rows(kSubsurface, kHair);
    if (Has(kHairPart)) rows(kHair, sizeof(ShaderParams));
  }

  // Turns the normals over where `sign` is minus one.
  HWY_INLINE void Turn(Float sign) {
    normal *= sign;
    if (Has(kGlossyPart)) glossy_normal *= sign;
    if (Has(kLayersPart)) coat_normal *= sign;
  }

  HWY_INLINE bool Has(ShaderPart part) const { return (parts & part) != 0; }

  uint32_t parts;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
