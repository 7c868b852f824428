#include "core/plan/tours/plate_noise.h"

#include "core/base/status.h"

namespace residua {

// Splats are taken to fall independently. Joining the plate takes out what comes of their number,
// which leaves their spread within a pixel:
//   variance = sum w^2 times the mean of (L_1 - L_2)^2 / 2
absl::StatusOr<PlatePilot> DecodeSharedPilot(const std::string& bytes, double effort,
                                             const CellGrid& grid) {
  ASSIGN_OR_RETURN(const Film film, DecodeFilm(bytes));
  if (film.shape.width != grid.columns() || film.shape.height % grid.rows() != 0 ||
      film.shape.channels != kSharedPilotChannels) {
    return absl::DataLossError("a shared pilot's film does not fit the picture");
  }
  PlatePilot pilot{.rays = film.at(0)[kSharedRays] / effort};
  for (size_t first = 0; first < film.shape.pixels(); first += grid.cells()) {
    PlateNoise& view = pilot.views.emplace_back();
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      const float* sums = film.at(first + cell);
      const auto pixels = static_cast<float>(grid.PixelsIn(cell));
      const float pairs = sums[kSumOfPairWeights];
      const double scale = pairs > 0 ? effort * sums[kSumOfSquaredWeights] / (pairs * pixels) : 0;
      for (int c = 0; c < 3; ++c) {
        view.mean[c].push_back(sums[kSumOfLight + c] / pixels);
        view.variance[c].push_back(static_cast<float>(sums[kSumOfSpreads + c] * scale));
      }
    }
  }
  return pilot;
}

PlatePilot AsPlatePilot(const PilotStats& plain, const CellGrid& grid) {
  const TechniqueStats& stats = plain.techniques[0];
  return {{{stats.mean, stats.variance}},
          MeanOf(stats.rays, grid) * static_cast<double>(grid.pixels())};
}

}  // namespace residua
