// How bright a finished frame is, as a histogram of its luminance in stops.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/image/film.h"

namespace residua {

// A pixel below this is dark. A preview shows it as code 13 of 255.
inline constexpr double kDarkLuminance = 0x1p-8;

class Brightness {
 public:
  // Both are of the picture as a preview shows it, brightened by `exposure` stops.
  Brightness(const Film& film, double exposure);
  static absl::StatusOr<Brightness> OfEncoded(std::string_view film, double exposure);

  double exposure() const { return exposure_; }

  // The share of the pixels that are not dark, or would not be with `stops` more.
  double LitShare(int stops = 0) const;

  // Whether the frame is dark, if surfaces fill this share of it. A small, well lit thing before a
  // black background is not.
  bool IsDark(double coverage, int stops = 0) const;

  // More stops than this find nothing new.
  static constexpr int kMostStops = 60;

 private:
  Brightness(size_t pixels, double exposure) : pixels_(pixels), exposure_(exposure) {}
  void Add(std::span<const float> values, int channels);

  size_t pixels_;
  double exposure_;
  std::array<int64_t, kMostStops + 1> lacking_{};  // Pixels, by the stops that they lack.
};

}  // namespace residua
