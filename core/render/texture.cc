#include "core/render/texture.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace residua {
namespace {

float Decode(float value, Encoding encoding) {
  if (encoding == Encoding::kLinear) return value;
  return value <= 0.04045F ? value / 12.92F : std::pow((value + 0.055F) / 1.055F, 2.4F);
}

const float* ByteTable(Encoding encoding) {
  static const auto tables = [] {
    std::array<std::array<float, 256>, 2> result{};
    for (int byte = 0; byte < 256; ++byte) {
      const float value = static_cast<float>(byte) / 255;
      result[0][byte] = value;
      result[1][byte] = Decode(value, Encoding::kSrgb);
    }
    return result;
  }();
  return tables[encoding == Encoding::kSrgb ? 1 : 0].data();
}

int FloorToInt(float x) {
  const int truncated = static_cast<int>(x);
  return truncated - static_cast<int>(x < static_cast<float>(truncated));
}

// The two texels on either side of a coordinate, and the weight of the second.
struct TexelPair {
  int first;
  int second;
  float weight;
};

inline TexelPair Locate(float coordinate, int size, Wrap wrap, bool nearest) {
  // Fold into [0, 1] first, so that no integer overflows.
  float t = std::abs(coordinate) < 1e9F ? coordinate : 0;
  if (wrap == Wrap::kRepeat) {
    t -= static_cast<float>(FloorToInt(t));
  } else if (wrap == Wrap::kMirror) {
    t = std::abs(t - 2 * static_cast<float>(FloorToInt(0.5F * t + 0.5F)));
  }
  const float x = std::clamp(t, 0.0F, 1.0F) * static_cast<float>(size);
  if (nearest) {
    const int texel = std::min(static_cast<int>(x), size - 1);
    return {texel, texel, 0};
  }
  const int second = static_cast<int>(x + 0.5F);  // NOLINT(bugprone-incorrect-roundings): x >= 0.
  const bool repeats = wrap == Wrap::kRepeat;
  return {second > 0 ? second - 1 : (repeats ? size - 1 : 0),
          second < size ? second : (repeats ? 0 : size - 1), x + 0.5F - static_cast<float>(second)};
}

}  // namespace

Texture::Texture(const Scene& scene, const TextureRef& ref, Encoding encoding)
    : image_(ref ? &scene.images[ref.image] : nullptr),
      ref_(ref),
      encoding_(encoding),
      decode8_(ByteTable(encoding)),
      along_u_(ref.scale.x * glm::vec2(std::cos(ref.rotation), -std::sin(ref.rotation))),
      along_v_(ref.scale.y * glm::vec2(std::sin(ref.rotation), std::cos(ref.rotation))) {}

inline glm::vec4 Texture::Texel(int x, int y) const {
  const size_t at = 4 * (static_cast<size_t>(y) * image_->width + x);
  if (image_->rgba16.empty()) [[likely]] {
    const uint8_t* texel = &image_->rgba8[at];
    return {decode8_[texel[0]], decode8_[texel[1]], decode8_[texel[2]],
            static_cast<float>(texel[3]) * (1.0F / 255)};
  }
  const uint16_t* texel = &image_->rgba16[at];
  const glm::vec4 value = glm::vec4(texel[0], texel[1], texel[2], texel[3]) / 65535.0F;
  return {Decode(value.r, encoding_), Decode(value.g, encoding_), Decode(value.b, encoding_),
          value.a};
}

const uint8_t* Texture::PickTexel(glm::vec2 uv, uint32_t noise) const {
  if (image_ == nullptr || !image_->rgba16.empty()) return nullptr;
  uv = ref_.offset + uv.x * along_u_ + uv.y * along_v_;
  const auto pick = [](const TexelPair& pair, uint32_t bits) -> size_t {
    return static_cast<float>(bits) + 0.5F < pair.weight * 65536 ? pair.second : pair.first;
  };
  const size_t x = pick(Locate(uv.x, image_->width, ref_.wrap_s, ref_.nearest), noise & 0xffff);
  const size_t y = pick(Locate(uv.y, image_->height, ref_.wrap_t, ref_.nearest), noise >> 16);
  return &image_->rgba8[4 * (y * image_->width + x)];
}

float Texture::TexelsAlong(glm::vec2 step) const {
  const glm::vec2 texels =
      (step.x * along_u_ + step.y * along_v_) * glm::vec2(image_->width, image_->height);
  return std::max(std::abs(texels.x), std::abs(texels.y)) * (ref_.nearest ? 2.0F : 1.0F);
}

glm::vec4 Texture::At(glm::vec2 uv) const {
  if (image_ == nullptr) return glm::vec4(1);
  uv = ref_.offset + uv.x * along_u_ + uv.y * along_v_;
  const TexelPair x = Locate(uv.x, image_->width, ref_.wrap_s, ref_.nearest);
  const TexelPair y = Locate(uv.y, image_->height, ref_.wrap_t, ref_.nearest);
  const glm::vec4 top_left = Texel(x.first, y.first);
  const glm::vec4 bottom_left = Texel(x.first, y.second);
  const glm::vec4 top = top_left + x.weight * (Texel(x.second, y.first) - top_left);
  const glm::vec4 bottom = bottom_left + x.weight * (Texel(x.second, y.second) - bottom_left);
  return top + y.weight * (bottom - top);
}

}  // namespace residua
