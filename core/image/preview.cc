#include "core/image/preview.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/gtc/type_ptr.hpp>
#include <vector>

#include "absl/strings/match.h"
#include "core/base/status.h"
#include "core/image/codecs.h"
#include "core/image/view_transform.h"

namespace residua {
namespace {

constexpr int kDefaultJpegQuality = 90;

Codes EmptyCodes(const Film& film, int channels, const v1::ImageOptions& options) {
  const bool deep = options.png_bits() == 16 && options.format() != v1::IMAGE_FORMAT_JPEG;
  Codes codes{.shape = {film.shape.width, film.shape.height, channels}, .bits = deep ? 16 : 8};
  codes.bytes.reserve(codes.shape.pixels() * channels * codes.bits / 8);
  return codes;
}

absl::StatusOr<std::string> Encode(const Codes& codes, const v1::ImageOptions& options, bool srgb) {
  if (options.format() != v1::IMAGE_FORMAT_JPEG) return EncodePng(codes, srgb);
  const auto quality = static_cast<int>(options.jpeg_quality());
  return EncodeJpeg(codes, quality > 0 ? quality : kDefaultJpegQuality);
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

absl::StatusOr<std::string> EncodePreview(const Film& film, const v1::ImageOptions& options,
                                          std::optional<int> alpha_channel, int color_channel) {
  RETURN_IF_ERROR(CheckView(options.view()));
  const ViewTransform view(options.view(), options.exposure());
  if (options.over_black() || options.format() == v1::IMAGE_FORMAT_JPEG) alpha_channel.reset();
  Codes codes = EmptyCodes(film, alpha_channel ? 4 : 3, options);
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    const float* values = film.at(pixel);
    const float alpha = alpha_channel ? std::clamp(values[*alpha_channel], 0.0F, 1.0F) : 1;
    const glm::vec3 signals =
        view.SignalsOf(glm::make_vec3(values + color_channel) * (alpha > 0 ? 1 / alpha : 0));
    for (int c = 0; c < 3; ++c) codes.Add(signals[c]);
    if (alpha_channel) codes.Add(alpha);
  }
  const std::string& display = options.view().display();
  return Encode(codes, options, display.empty() || absl::StrContains(display, "sRGB"));
}

absl::StatusOr<std::string> EncodeResidualPreview(const Film& residual,
                                                  const v1::ImageOptions& options) {
  constexpr std::array<float, 3> kGained = {0.72F, 0.06F, 0.10F};
  constexpr std::array<float, 3> kLost = {0.08F, 0.30F, 0.72F};

  std::vector<float> changes(residual.shape.pixels());
  for (size_t pixel = 0; pixel < changes.size(); ++pixel) {
    changes[pixel] = LuminanceOf(residual.at(pixel));
  }
  const double gain = std::exp2(options.exposure()) / StrongChange(changes);

  Codes codes = EmptyCodes(residual, 3, options);
  for (const float change : changes) {
    // The root shows faint bounce light beside the strong change of a shadow.
    const auto depth = static_cast<float>(std::sqrt(std::min(1.0, std::abs(change) * gain)));
    for (const float end : change > 0 ? kGained : kLost) codes.Add(std::lerp(1.0F, end, depth));
  }
  return Encode(codes, options, true);
}

}  // namespace residua
