#include "core/render/guiding/training_sums.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <numbers>

#include "core/render/guiding/constants.h"

namespace residua {
namespace {

// A sample that survives roulette brings X = w Y / (pdf survival). So the sum of X estimates that
// of w Y, and the sum of X^2 pdf survival / w that of w Y^2.
void AddTraced(const LoggedSample& sample, const Tally& found, SampleSums& sums) {
  const double light =
      sample.importance * glm::length(glm::dvec3(found.light)) * std::numbers::inv_sqrt3;
  if (!std::isfinite(light + sample.pdf + sample.unshadowed)) return;
  const double stands_for = double{sample.weight} / sample.survival;
  const auto square = [&](double x) {
    return std::pow(std::min(x, guiding::kBrightestSample), 2) * sample.pdf / stands_for;
  };
  sums.count += 1;
  sums.light += light;
  sums.rays += found.rays * stands_for;
  (sample.bin == Warp::kNoBin ? sums.unwarped_squares : sums.squares[sample.bin]) += square(light);
  sums.unshadowed_squares += square(sample.unshadowed);
}

}  // namespace

void SampleSums::Add(const SampleSums& other) {
  count += other.count;
  weight += other.weight;
  first_weight += other.first_weight;
  light += other.light;
  rays += other.rays;
  for (int bin = 0; bin < Warp::kBins; ++bin) squares[bin] += other.squares[bin];
  unwarped_squares += other.unwarped_squares;
  unshadowed_squares += other.unshadowed_squares;
}

// A sample comes after its parent, so from the end each has all that it led to.
void TrainingSums::Add(TrainingLog log) {
  for (size_t i = log.samples.size(); i-- > 0;) {
    const LoggedSample& sample = log.samples[i];
    const Tally& found = log.tallies[i];
    if (sample.kind == LoggedSample::kCamera) {
      paths += 1;
      rays += found.rays;
      continue;
    }
    log.tallies[sample.parent].light += found.light;
    log.tallies[sample.parent].rays += found.rays;
    if (!(sample.weight > 0 && std::isfinite(sample.weight))) continue;
    RegionSums& region = regions[sample.region];
    SampleSums& sums = sample.kind == LoggedSample::kLight ? region.light : region.bounce;
    sums.weight += sample.weight;
    if (log.samples[sample.parent].kind == LoggedSample::kCamera) {
      sums.first_weight += sample.weight;
      // The hit's samples share it as they share its weight.
      importance += sample.importance * sample.share;
      hits += sample.share;
    }
    if (sample.survival > 0) AddTraced(sample, found, sums);
  }
}

}  // namespace residua
