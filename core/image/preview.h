// Pictures for the eye, as 8-bit sRGB PNG files. They read a film's first three channels.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/image/film.h"

namespace residua {

inline float LuminanceOf(const float* rgb) {
  return 0.2126F * rgb[0] + 0.7152F * rgb[1] + 0.0722F * rgb[2];
}

// Radiance, brightened by `exposure` stops. Shadows and mid-tones stay linear, and highlights
// roll off towards white. With `alpha_channel`, the film's colours are taken as premultiplied.
absl::StatusOr<std::string> PreviewPng(const Film& film, double exposure,
                                       std::optional<int> alpha_channel = std::nullopt);

// A signed residual: red where light was gained, blue where it was lost, white where nothing
// changed. The scale follows the residual's own strong pixels; `exposure` deepens the colours.
absl::StatusOr<std::string> ResidualPng(const Film& residual, double exposure = 0);

}  // namespace residua
