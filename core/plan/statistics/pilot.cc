#include "core/plan/statistics/pilot.h"

#include "core/base/status.h"

namespace residua {

absl::StatusOr<PilotStats> DecodePilot(const std::string& bytes, v1::Estimator estimator,
                                       const CellGrid& grid) {
  const TechniqueCounts counts = TechniquesOf(estimator);
  ASSIGN_OR_RETURN(Film film, DecodeFilm(bytes));
  const bool unshared = film.shape.channels == kUnsharedPilotChannels;
  const int count = unshared && estimator == v1::ESTIMATOR_UNSPECIFIED ? kUnsharedPilotChannels
                                                                       : PilotChannelsOf(estimator);
  if (film.shape != FilmShape{grid.columns(), grid.rows(), count}) {
    return absl::DataLossError("a pilot's film does not fit the picture");
  }
  PilotStats stats{counts.from_camera, std::vector<TechniqueStats>(counts.total())};
  for (int i = 0; i < counts.total(); ++i) {
    stats.techniques[i].splat_rays = film.at(0)[i * kPilotChannels + kPilotRays];
  }
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    const float share = 1 / static_cast<float>(grid.PixelsIn(cell));
    for (int channel = 0; channel < film.shape.channels; ++channel) film.at(cell)[channel] *= share;
  }
  std::vector<CellMap> channels = ChannelsOf(film);
  for (int i = 0; i < counts.total(); ++i) {
    TechniqueStats& technique = stats.techniques[i];
    const int first = i * kPilotChannels;
    for (int c = 0; c < 3; ++c) {
      technique.mean[c] = std::move(channels[first + kPilotMean + c]);
      technique.variance[c] = std::move(channels[first + kPilotVariance + c]);
      technique.run_variance[c] = std::move(channels[first + kPilotRunVariance + c]);
    }
    technique.rays = std::move(channels[first + kPilotRays]);
  }
  if (estimator != v1::ESTIMATOR_UNSPECIFIED) return stats;
  stats.traced = std::move(channels[kPilotPixels]);
  stats.pixel_weight = std::move(channels[kPilotWeight]);
  stats.pixel_error = std::move(channels[kPilotError]);
  if (!unshared) return stats;
  stats.sharp_hits = std::move(channels[kPilotSharpHits]);
  stats.shared_variance = std::move(channels[kPilotSharedVariance]);
  return stats;
}

float GainFor(const ColorMap& brightness, const CellGrid& grid) {
  const double mean = MeanOf(Total(brightness), grid) / 3;
  return mean > 0 ? static_cast<float>(std::clamp(0.01 / (mean * mean), 1.0, 1e20)) : 1;
}

ColorMap ErrorWeights(const ColorMap& brightness, float gain) {
  ColorMap weights = brightness;
  for (CellMap& channel : weights) {
    for (float& value : channel) value = gain * ErrorWeight(value);
  }
  return weights;
}

CellMap Weighted(const ColorMap& variance, const ColorMap& weights) {
  CellMap sum(variance[0].size());
  for (int c = 0; c < 3; ++c) {
    for (size_t cell = 0; cell < sum.size(); ++cell) {
      sum[cell] += variance[c][cell] * weights[c][cell];
    }
  }
  return sum;
}

CellMap Total(const ColorMap& map) {
  CellMap sum = map[0];
  AddTo(sum, map[1], 1);
  AddTo(sum, map[2], 1);
  return sum;
}

}  // namespace residua
