#include "core/plan/statistics/residual_noise.h"

#include <cmath>
#include <functional>

namespace residua {
namespace {

// Takes out of `error` what stands far above the cells around it, and returns that. A plan that
// dodged the place where a firefly fell would only fool itself.
CellMap TakeFireflies(CellMap& error, const CellGrid& grid) {
  constexpr float kCellsAround = 24;
  CellMap fireflies = Blurred(error, grid, 2);
  for (size_t cell = 0; cell < error.size(); ++cell) {
    const float around = ((kCellsAround + 1) * fireflies[cell] - error[cell]) / kCellsAround;
    fireflies[cell] = std::max(error[cell] - tuning::kFireflyRatio * std::max(around, 0.0F), 0.0F);
    error[cell] -= fireflies[cell];
  }
  return fireflies;
}

bool IsSeen(v1::Estimator estimator, size_t technique) {
  return estimator == v1::ESTIMATOR_FIRST_CHANGE && technique == kSeen;
}

CellMap ToVariance(CellMap error, const CellMap& weight) {
  for (size_t cell = 0; cell < error.size(); ++cell) {
    error[cell] = std::max(error[cell], tuning::kLeastError) / weight[cell];
  }
  return error;
}

// A frame's own pilot is too small to meet the rare paths that make much of the noise.
CellMap OverFrames(const Pool& pool, const std::function<const CellMap&(const RawNoise&)>& map_of) {
  using tuning::kNeighbourShare;
  using tuning::kOwnShare;
  CellMap pooled = Scaled(map_of(pool.own), kOwnShare);
  for (const auto& [raw, share] :
       {std::pair(pool.before, kNeighbourShare), std::pair(pool.after, kNeighbourShare),
        std::pair(pool.window, 1 - kOwnShare - 2 * kNeighbourShare)}) {
    AddTo(pooled, map_of(raw != nullptr ? *raw : pool.own), share);
  }
  return pooled;
}

}  // namespace

// Beside the cells that rays have found, slivers are looked for anyway, which costs less.
CellMask SeenBy(const PilotStats& pilot, const CellGrid& grid) {
  const CellMap squares = Total(pilot.techniques[kSeen].variance);
  CellMask seen(squares.size());
  for (size_t cell = 0; cell < seen.size(); ++cell) seen[cell] = squares[cell] > 0 ? 1 : 0;
  const CellMask near = Dilated(seen, grid);
  const CellMap& sightings = pilot.techniques[kFromLight].variance[0];
  for (size_t cell = 0; cell < seen.size(); ++cell) {
    if (near[cell] == 0 && sightings[cell] > 0) seen[cell] = 1;
  }
  return seen;
}

ColorMap ChangeIn(const PilotStats& pilot) {
  ColorMap change = pilot.techniques[0].mean;
  for (size_t i = 1; i < pilot.techniques.size(); ++i) {
    for (int c = 0; c < 3; ++c) AddTo(change[c], pilot.techniques[i].mean[c]);
  }
  return change;
}

RawNoise ToRaw(const PilotStats& pilot, v1::Estimator estimator, const ColorMap& weights,
               const CellMask& usable, const CellGrid& grid) {
  RawNoise raw{.estimator = estimator, .measured = {usable.begin(), usable.end()}};
  for (int i = 0; i < static_cast<int>(pilot.techniques.size()); ++i) {
    const TechniqueStats& stats = pilot.techniques[i];
    RawNoise::Technique& technique = raw.techniques.emplace_back();
    technique.error = Weighted(stats.run_variance, weights);
    technique.skipping = CellMap(grid.cells());
    technique.paths = raw.measured;
    technique.rays = {static_cast<float>(stats.splat_rays)};
    if (i < pilot.from_camera) {
      technique.rays = Product(stats.rays, raw.measured);
      technique.paths = Product(stats.paths, raw.measured);
      const double mean = MeanOf(technique.paths, grid) / MeanOf(raw.measured, grid);
      technique.paths = Scaled(technique.paths, mean > 0 ? static_cast<float>(1 / mean) : 0);
      technique.skipping = Weighted(stats.variance, weights);
      AddTo(technique.skipping, technique.error, -1);
    }
    technique.error = Quotient(std::move(technique.error), technique.paths);
    technique.skipping = Quotient(std::move(technique.skipping), technique.paths);
    technique.fireflies = TakeFireflies(technique.error, grid);
  }
  if (estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    raw.caustics = Weighted(pilot.techniques[kFromChange].variance, weights);
  }
  return raw;
}

RawNoise MeanOf(std::span<const std::optional<RawNoise>> raws) {
  RawNoise mean;
  float count = 0;
  const auto add = [&](CellMap& map, const CellMap& term) {
    for (size_t j = 0; j < map.size(); ++j) map[j] += (term[j] - map[j]) / count;
  };
  for (const std::optional<RawNoise>& raw : raws) {
    if (!raw) continue;
    if (++count == 1) mean = *raw;
    add(mean.measured, raw->measured);
    add(mean.caustics, raw->caustics);
    using Technique = RawNoise::Technique;
    for (size_t i = 0; i < raw->techniques.size(); ++i) {
      for (const auto member :
           {&Technique::error, &Technique::fireflies, &Technique::skipping, &Technique::rays}) {
        add(mean.techniques[i].*member, raw->techniques[i].*member);
      }
    }
  }
  return mean;
}

PassNoise ModelPass(const Pool& pool, const CellMap& weight, const CellGrid& grid) {
  const RawNoise& own = pool.own;
  const RawNoise& window = pool.window != nullptr ? *pool.window : own;
  PassNoise noise{.from_camera = TechniquesOf(own.estimator).from_camera,
                  .usable = {own.measured.begin(), own.measured.end()}};
  const CellMap measured = Spread(OverFrames(pool, &RawNoise::measured), tuning::kSpread, grid);
  const CellMap widely_measured = Spread(window.measured, tuning::kWideSpread, grid);
  for (size_t i = 0; i < own.techniques.size(); ++i) {
    const auto over_frames = [&](CellMap RawNoise::Technique::*member) {
      return OverFrames(
          pool, [&](const RawNoise& raw) -> const CellMap& { return raw.techniques[i].*member; });
    };
    const auto pooled = [&](CellMap RawNoise::Technique::*member) {
      return Quotient(Spread(over_frames(member), tuning::kSpread, grid), measured);
    };
    const CellMap& paths = own.techniques[i].paths;
    CellMap error = pooled(&RawNoise::Technique::error);
    CellMap fireflies = over_frames(&RawNoise::Technique::fireflies);
    AddTo(fireflies, window.techniques[i].fireflies);
    AddTo(error, Quotient(Spread(fireflies, tuning::kWideSpread, grid), widely_measured), 0.5F);
    TechniqueNoise& technique = noise.techniques.emplace_back();
    technique.variance = ToVariance(Product(std::move(error), paths), weight);
    if (static_cast<int>(i) >= noise.from_camera) {
      technique.rays = over_frames(&RawNoise::Technique::rays);
    } else if (own.estimator == v1::ESTIMATOR_FIRST_CHANGE && i == kPrefix) {
      technique.rays = pooled(&RawNoise::Technique::rays);
      technique.squared_mean =
          ToVariance(Product(pooled(&RawNoise::Technique::skipping), paths), weight);
      technique.fewest_paths.assign(grid.cells(), tuning::kFewestPrefixPaths);
    } else {
      technique.rays = pooled(&RawNoise::Technique::rays);
      technique.fewest_paths.assign(grid.cells(), 1);
    }
    const float fewest_rays = IsSeen(own.estimator, i) ? 1e-3F : 0.4F;
    for (float& count : technique.rays) count = std::max(count, fewest_rays);
  }
  if (!own.caustics.empty()) {
    noise.added_to_plain = ToVariance(
        Blurred(Blurred(OverFrames(pool, &RawNoise::caustics), grid, 1), grid, 1), weight);
    // The rest of that light is the camera's. Half its variance is the old state's.
    AddTo(noise.added_to_plain, noise.techniques[kPrefix].variance, 0.5F);
  }
  return noise;
}

}  // namespace residua
