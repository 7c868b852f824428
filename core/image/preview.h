// Pictures for the eye, as JPEG files if the options say so, and else as PNG files. They read
// three channels of a film, by default the first.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "core/image/film.h"
#include "residua/v1/image.pb.h"

namespace residua {

inline float LuminanceOf(const float* rgb) {
  return 0.2126F * rgb[0] + 0.7152F * rgb[1] + 0.0722F * rgb[2];
}

// Radiance through the options' view. With `alpha_channel`, the film's colours are taken as
// premultiplied.
absl::StatusOr<std::string> EncodePreview(const Film& film, const v1::ImageOptions& options,
                                          std::optional<int> alpha_channel = std::nullopt,
                                          int color_channel = 0);

// A signed residual: red where light was gained, blue where it was lost, white where nothing
// changed. The scale follows the residual's own strong pixels; an exposure deepens the colours.
absl::StatusOr<std::string> EncodeResidualPreview(const Film& residual,
                                                  const v1::ImageOptions& options = {});

}  // namespace residua
