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

  // Linear RGBA. Texels are decoded before they are blended.
  glm::vec4 At(glm::vec2 uv) const;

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
