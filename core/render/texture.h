// Texture lookups. There are no mip maps: a pixel is the mean over its square anyway.
#pragma once

#include "core/scene/material.h"
#include "core/scene/scene.h"

namespace residua {

enum class Encoding : uint8_t { kLinear, kSrgb };

// A TextureRef that is ready for lookups. One without an image is white.
class Texture {
 public:
  Texture() = default;
  Texture(const Scene& scene, const TextureRef& ref, Encoding encoding);

  explicit operator bool() const { return image_ != nullptr; }
  int uv_set() const { return ref_.uv_set; }

  // How many texels a step in uv passes. Those that are not blended count twice: they are narrower.
  float TexelsAlong(glm::vec2 step) const;

  // Linear RGBA. Texels are decoded before they are blended.
  glm::vec4 At(glm::vec2 uv) const;

  // One of the texels that At blends, chosen by its weight with the bits of `noise`. Null for an
  // image of 16 bits, or none.
  const uint8_t* PickTexel(glm::vec2 uv, uint32_t noise) const;
  glm::vec3 ColorOf(const uint8_t* texel) const {
    return {decode8_[texel[0]], decode8_[texel[1]], decode8_[texel[2]]};
  }

 private:
  glm::vec4 Texel(int x, int y) const;

  const TextureImage* image_ = nullptr;
  TextureRef ref_;
  Encoding encoding_ = Encoding::kLinear;
  const float* decode8_ = nullptr;
  glm::vec2 along_u_{1, 0};
  glm::vec2 along_v_{0, 1};
};

}  // namespace residua
