#include "core/diagnosis/brightness.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/status.h"
#include "core/image/preview.h"

namespace residua {

Brightness::Brightness(const Film& film, Exposure exposure)
    : Brightness(film.shape.pixels(), exposure) {
  Add(film.values, film.shape.channels);
}

Brightness::Brightness(size_t pixels, std::span<const int64_t> counts, Exposure exposure)
    : Brightness(pixels, exposure) {
  std::copy_n(counts.begin(), std::min(counts.size(), lacking_.size()), lacking_.begin());
}

absl::StatusOr<Brightness> Brightness::OfEncoded(std::string_view film, Exposure exposure) {
  ASSIGN_OR_RETURN(const FilmShape shape, ShapeOfFilm(film));
  if (shape.channels < 3) return absl::InvalidArgumentError("the film is not a picture");
  Brightness brightness(shape.pixels(), exposure);
  RETURN_IF_ERROR(ReadFilmRows(film, shape, [&](size_t /*y*/, std::span<const float> row) {
    brightness.Add(row, shape.channels);
  }));
  return brightness;
}

void Brightness::Add(std::span<const float> values, int channels) {
  const double gain = std::exp2(exposure_.total()) / kDarkLuminance;
  for (size_t i = 0; i < values.size(); i += channels) {
    const double level = gain * LuminanceOf(&values[i]);
    // A residual's noise leaves a black frame with as many pixels below zero as above.
    const int vote = level < 0 ? -1 : 1;
    if (std::abs(level) >= 1) {
      lacking_[0] += vote;
    } else if (std::abs(level) > 0 && -std::ilogb(level) <= kMostStops) {
      lacking_[-std::ilogb(level)] += vote;
    }
  }
}

double Brightness::LitShare(int stops) const {
  const auto counts = std::span(lacking_).first(std::clamp(stops, 0, kMostStops) + 1);
  return std::accumulate(counts.begin(), counts.end(), 0.0) / static_cast<double>(pixels_);
}

bool Brightness::IsDark(double coverage, int stops) const {
  constexpr double kLeastOfSurfaces = 0.05;
  constexpr double kLeastOfFrame = 0.001;
  return LitShare(stops) < std::max(kLeastOfSurfaces * coverage, kLeastOfFrame);
}

}  // namespace residua
