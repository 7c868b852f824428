// How bright a finished frame is, as a histogram of its luminance in stops.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "absl/status/statusor.h"
#include "core/image/film.h"

namespace residua {

// A pixel below this is dark. A preview shows it as code 13 of 255.
inline constexpr double kDarkLuminance = 0x1p-8;

// In stops. They add up.
struct Exposure {
  double flag = 0;
  double view = 0;

  double total() const { return flag + view; }
};

class Brightness {
 public:
  // Both are of the picture as a preview shows it, brightened by `exposure`.
  Brightness(const Film& film, Exposure exposure);
  static absl::StatusOr<Brightness> OfEncoded(std::string_view film, Exposure exposure);

  // From what `pixels` and `counts` gave, on another machine.
  Brightness(size_t pixels, std::span<const int64_t> counts, Exposure exposure);

  Exposure exposure() const { return exposure_; }
  size_t pixels() const { return pixels_; }
  std::span<const int64_t> counts() const { return lacking_; }

  // The share of the pixels that are not dark, or would not be with `stops` more.
  double LitShare(int stops = 0) const;

  // Whether the frame is dark, if surfaces fill this share of it. A small, well lit thing before a
  // black background is not.
  bool IsDark(double coverage, int stops = 0) const;

  // More stops than this find nothing new.
  static constexpr int kMostStops = 60;

 private:
  Brightness(size_t pixels, Exposure exposure) : pixels_(pixels), exposure_(exposure) {}
  void Add(std::span<const float> values, int channels);

  size_t pixels_;
  Exposure exposure_;
  std::array<int64_t, kMostStops + 1> lacking_{};  // Pixels, by the stops that they lack.
};

}  // namespace residua
