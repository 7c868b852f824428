#include "core/image/preview.h"

#include <png.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "absl/strings/str_cat.h"

namespace residua {
namespace {

uint8_t ToByte(float unit) { return static_cast<uint8_t>(std::lround(255 * unit)); }

// The identity up to a knee, then a hyperbola of the same slope that tends to one.
float RollOff(float value) {
  constexpr float kKnee = 0.6F;
  if (!(value > 0)) return 0;
  return value <= kKnee ? value : 1 - (1 - kKnee) * (1 - kKnee) / (value + 1 - 2 * kKnee);
}

// The sRGB code of a linear value from 0 to 1. A table is ten times quicker than the power.
uint8_t SrgbCode(float linear) {
  constexpr int kSteps = 1 << 14;
  static const auto kCodes = [] {
    std::array<uint8_t, kSteps + 1> codes{};
    for (int i = 0; i <= kSteps; ++i) {
      const float x = static_cast<float>(i) / kSteps;
      codes[i] = ToByte(x <= 0.0031308F ? 12.92F * x : 1.055F * std::pow(x, 1 / 2.4F) - 0.055F);
    }
    return codes;
  }();
  return kCodes[std::lrint(linear * kSteps)];
}

absl::StatusOr<std::string> EncodePng(FilmShape shape, const std::vector<uint8_t>& codes) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  image.width = shape.width;
  image.height = shape.height;
  image.format = codes.size() == 4 * shape.pixels() ? PNG_FORMAT_RGBA : PNG_FORMAT_RGB;
  image.flags = PNG_IMAGE_FLAG_FAST;
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::string bytes(size, '\0');
  if (png_image_write_to_memory(&image, bytes.data(), &size, 0, codes.data(), 0, nullptr) == 0) {
    return absl::InternalError(absl::StrCat("cannot encode a PNG: ", image.message));
  }
  bytes.resize(size);
  return bytes;
}

// The size that 99% of the changed pixels stay under, so that fireflies do not set the scale.
float StrongChange(const std::vector<float>& changes) {
  std::vector<float> sizes;
  for (const float change : changes) {
    if (change != 0) sizes.push_back(std::abs(change));
  }
  if (sizes.empty()) return 1;
  const auto strong = sizes.begin() + static_cast<ptrdiff_t>(sizes.size() * 99 / 100);
  std::ranges::nth_element(sizes, strong);
  return *strong;
}

}  // namespace

absl::StatusOr<std::string> PreviewPng(const Film& film, double exposure,
                                       std::optional<int> alpha_channel) {
  const auto gain = static_cast<float>(std::exp2(exposure));
  std::vector<uint8_t> codes;
  codes.reserve(film.shape.pixels() * 4);
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    const float* values = film.at(pixel);
    const float alpha = alpha_channel ? std::clamp(values[*alpha_channel], 0.0F, 1.0F) : 1;
    const float scale = alpha > 0 ? gain / alpha : 0;
    for (int c = 0; c < 3; ++c) codes.push_back(SrgbCode(RollOff(values[c] * scale)));
    if (alpha_channel) codes.push_back(ToByte(alpha));
  }
  return EncodePng(film.shape, codes);
}

absl::StatusOr<std::string> ResidualPng(const Film& residual, double exposure) {
  constexpr std::array<float, 3> kGained = {0.72F, 0.06F, 0.10F};
  constexpr std::array<float, 3> kLost = {0.08F, 0.30F, 0.72F};

  std::vector<float> changes(residual.shape.pixels());
  for (size_t pixel = 0; pixel < changes.size(); ++pixel) {
    changes[pixel] = LuminanceOf(residual.at(pixel));
  }
  const double gain = std::exp2(exposure) / StrongChange(changes);

  std::vector<uint8_t> codes;
  codes.reserve(changes.size() * 3);
  for (const float change : changes) {
    // The root shows faint bounce light beside the strong change of a shadow.
    const auto depth = static_cast<float>(std::sqrt(std::min(1.0, std::abs(change) * gain)));
    for (const float end : change > 0 ? kGained : kLost) {
      codes.push_back(ToByte(std::lerp(1.0F, end, depth)));
    }
  }
  return EncodePng(residual.shape, codes);
}

}  // namespace residua
