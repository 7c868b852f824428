#include "core/plan/noise.h"

#include <cmath>

namespace residua {
namespace {

// Keeps every precision finite.
constexpr float kLeastError = 1e-12F;

// A little of each cell's variance is spread far, against what the pilot missed there.
CellMap Spread(const CellMap& error, const CellGrid& grid) {
  const CellMap near = Blurred(error, grid, 1);
  const CellMap middle = Blurred(near, grid, 2);
  CellMap spread(error.size(), 0.01F * static_cast<float>(MeanOf(error, grid)));
  AddTo(spread, error, 0.15F);
  AddTo(spread, near, 0.5F);
  AddTo(spread, middle, 0.26F);
  AddTo(spread, Blurred(middle, grid, 6), 0.08F);
  return spread;
}

// Takes out of `error` what stands far above the cells around it, and returns that. Where a firefly
// fell says little about where the next will, and a plan that dodged it would only fool itself.
CellMap TakeFireflies(CellMap& error, const CellGrid& grid) {
  constexpr float kCellsAround = 24;
  constexpr float kMostAboveThem = 6;
  CellMap fireflies = Blurred(error, grid, 2);
  for (size_t cell = 0; cell < error.size(); ++cell) {
    const float around = ((kCellsAround + 1) * fireflies[cell] - error[cell]) / kCellsAround;
    fireflies[cell] = std::max(error[cell] - kMostAboveThem * std::max(around, 0.0F), 0.0F);
    error[cell] -= fireflies[cell];
  }
  return fireflies;
}

CellMap SpreadWith(const CellMap& error, const CellMap& fireflies, const CellGrid& grid) {
  CellMap spread = Spread(error, grid);
  const CellMap region = Blurred(Blurred(fireflies, grid, 4), grid, 4);
  const auto everywhere = static_cast<float>(MeanOf(fireflies, grid));
  for (size_t cell = 0; cell < spread.size(); ++cell) {
    spread[cell] += 0.85F * region[cell] + 0.15F * everywhere;
  }
  return spread;
}

// A few cells, at a lamp's rim or under a firefly, can hold most of what a pilot measures, and
// unsteadily. Leaving that out of the base makes the goal stricter, never looser.
CellMap SpreadTypical(CellMap error, const CellGrid& grid) {
  const float ceiling = CeilingOf(error);
  for (float& value : error) value = std::min(value, ceiling);
  return Spread(error, grid);
}

// For noise that ends at a mover's outline, which a pilot finds reliably.
CellMap Soften(const CellMap& error, const CellGrid& grid) {
  CellMap soft(error.size(), 1e-4F * static_cast<float>(MeanOf(error, grid)));
  AddTo(soft, error, 0.4F);
  AddTo(soft, Blurred(error, grid, 1), 0.6F);
  return soft;
}

bool IsSeen(v1::Estimator estimator, size_t technique) {
  return estimator == v1::ESTIMATOR_FIRST_CHANGE && technique == kSeen;
}

CellMap ToVariance(CellMap error, const CellMap& weight) {
  for (size_t cell = 0; cell < error.size(); ++cell) {
    error[cell] = std::max(error[cell], kLeastError) / weight[cell];
  }
  return error;
}

// Fireflies are the same in both variances, so their ratio is steady.
float StratifiedShare(double in_runs, double single) {
  return single > 0 ? static_cast<float>(std::clamp(in_runs / single, 0.0, 1.0)) : 1;
}

// What stratification leaves of single paths' errors in runs, near each cell.
CellMap ShareInRuns(const CellMap& single, const CellMap& in_runs, const CellGrid& grid) {
  CellMap share = Blurred(in_runs, grid, 2);
  const CellMap whole = Blurred(single, grid, 2);
  for (size_t cell = 0; cell < share.size(); ++cell) {
    share[cell] = whole[cell] > 0 ? share[cell] / whole[cell] : 1;
  }
  return share;
}

// The gain of stratification goes on growing with the length of a run, a little more slowly than it
// began, and at most by its square root. `share` is what is left in runs of `run` paths.
float FurtherShare(float share, double run, double samples) {
  constexpr double kSlowing = 0.7;
  if (run < 2 || samples <= run) return 1;
  const double power = std::clamp(-std::log(std::max(share, 1e-6F)) / std::log(run), 0.0, 0.5);
  return static_cast<float>(std::pow(samples / run, -kSlowing * power));
}

// A frame's own pilot is too small to meet the rare paths that make much of the noise.
CellMap Pooled(const Pool& pool, std::vector<CellMap> RawNoise::*member, size_t technique,
               bool local) {
  const std::array<std::pair<const RawNoise*, float>, 4> shares = {
      {{&pool.own, local ? 0.8F : 0.4F},
       {pool.before, local ? 0.1F : 0.25F},
       {pool.after, local ? 0.1F : 0.25F},
       {pool.window, local ? 0.0F : 0.1F}}};
  CellMap pooled((pool.own.*member)[technique].size());
  for (const auto& [raw, share] : shares) {
    AddTo(pooled, ((raw != nullptr ? *raw : pool.own).*member)[technique], share);
  }
  return pooled;
}

// The rays of kSeen that follow forks.
CellMap Forking(CellMap rays) {
  for (float& count : rays) count = std::max(count - kRaysIfSeen, 0.0F);
  return rays;
}

// Their error for each of those rays. Few cells of a glass mover show its rare, bright paths in a
// pilot, but all will have them.
float SeenFireflies(const RawNoise& window, const CellGrid& grid) {
  const double rays = MeanOf(Forking(window.rays[kSeen]), grid);
  return rays > 0 ? static_cast<float>(MeanOf(window.fireflies[kSeen], grid) / rays) : 0;
}

}  // namespace

BaseNoise ModelBase(const PilotStats& pilot, double run, double samples, const CellGrid& grid) {
  const TechniqueStats& stats = pilot.techniques[0];
  BaseNoise base{.brightness = stats.mean, .gain = GainFor(stats.mean, grid)};
  base.weights = ErrorWeights(stats.mean, base.gain);
  base.weight = Total(base.weights);
  base.hidden = Blurred(pilot.pixel_weight, grid, 1);
  CellMap single = pilot.pixel_error;
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    const float of_pixels = base.gain * (base.hidden[cell] + pilot.pixel_weight[cell]) / 2;
    base.hidden[cell] = std::max(of_pixels - base.weight[cell], 0.0F);
    base.weight[cell] += base.hidden[cell];
    single[cell] *= base.gain;
  }
  const CellMap share = ShareInRuns(Weighted(stats.variance, base.weights),
                                    Weighted(stats.run_variance, base.weights), grid);
  CellMap in_runs = single;
  CellMap error = single;
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    in_runs[cell] *= share[cell];
    error[cell] = in_runs[cell] * FurtherShare(share[cell], run, samples);
  }
  const float ceiling = CeilingOf(single);
  base.untypical = Weighted(stats.variance, base.weights);
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    base.untypical[cell] = std::max(base.untypical[cell], single[cell]) > ceiling ? 1 : 0;
  }
  base.untypical = Blurred(base.untypical, grid, 1);
  base.error = SpreadTypical(error, grid);
  base.error_in_runs = SpreadTypical(in_runs, grid);
  base.stratified = StratifiedShare(MeanOf(in_runs, grid), MeanOf(single, grid));
  base.left_in_full_run =
      StratifiedShare(MeanOf(base.error, grid), MeanOf(base.error_in_runs, grid));
  CellMap rays = Blurred(stats.rays, grid, 1);
  for (float& count : rays) count = std::max(count, 1.0F);
  base.plain = {1, {{ToVariance(base.error, base.weight), std::move(rays), 1}}};
  return base;
}

ColorMap EstimateBrightness(const BaseNoise& base, const TechniqueStats& own,
                            std::span<const TechniqueStats* const> around, const CellGrid& grid) {
  // The base has the detail. Wide means show where the frame is lighter or darker.
  constexpr float kDark = 0.02F;
  ColorMap brightness = base.brightness;
  for (int c = 0; c < 3; ++c) {
    CellMap pooled(grid.cells());
    for (const TechniqueStats* frame : around) {
      AddTo(pooled, frame->mean[c], 1 / static_cast<float>(around.size()));
    }
    // A lamp in view must not decide for its surroundings.
    CellMap ratio(grid.cells());
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      ratio[cell] = (pooled[cell] + kDark) / (base.brightness[c][cell] + kDark);
    }
    ratio = Blurred(ratio, grid, 2);
    const CellMap variance = Blurred(own.variance[c], grid, 1);
    const CellMap around_base = Blurred(base.brightness[c], grid, 1);
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      float& value = brightness[c][cell];
      value = std::max((value + kDark) * std::min(ratio[cell], 4.0F) - kDark, 0.0F);
      // A mover may be too small for that. Believe the cell's own paths if they clearly disagree.
      // They come from few of its pixels, which differ by themselves, most of all at an edge.
      const float doubt = std::max(own.variance[c][cell], 0.5F * variance[cell]) /
                              (own.paths[cell] * static_cast<float>(grid.PixelsIn(cell))) +
                          0.02F * value * value +
                          std::pow(base.brightness[c][cell] - around_base[cell], 2.0F);
      const float gap = own.mean[c][cell] - value;
      if (gap * gap > 9 * doubt) value += gap - std::copysign(std::sqrt(doubt), gap);
    }
  }
  return brightness;
}

RawNoise ToRaw(const PilotStats& pilot, v1::Estimator estimator, const ColorMap& weights,
               const CellGrid& grid) {
  RawNoise raw{estimator};
  for (int i = 0; i < static_cast<int>(pilot.techniques.size()); ++i) {
    const TechniqueStats& stats = pilot.techniques[i];
    const bool from_camera = i < pilot.from_camera;
    raw.errors.push_back(Weighted(stats.run_variance, weights));
    // On a mover in view they may be highlights, and so also stay where they are.
    CellMap copy = raw.errors.back();
    raw.fireflies.push_back(TakeFireflies(IsSeen(estimator, i) ? copy : raw.errors.back(), grid));
    raw.rays.push_back(from_camera ? stats.rays : CellMap{static_cast<float>(stats.splat_rays)});
    raw.paths.push_back(stats.paths);
  }
  if (estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    raw.caustics = {Weighted(pilot.techniques[kFromChange].variance, weights)};
  }
  return raw;
}

RawNoise MeanOf(std::span<const std::optional<RawNoise>> raws) {
  RawNoise mean;
  float count = 0;
  for (const std::optional<RawNoise>& raw : raws) {
    if (!raw) continue;
    if (++count == 1) mean = *raw;
    for (const auto member : {&RawNoise::errors, &RawNoise::fireflies, &RawNoise::rays}) {
      for (size_t i = 0; i < raw->errors.size(); ++i) {
        CellMap& map = (mean.*member)[i];
        const CellMap& term = (*raw.*member)[i];
        for (size_t j = 0; j < map.size(); ++j) map[j] += (term[j] - map[j]) / count;
      }
    }
  }
  return mean;
}

PassNoise ModelPass(const Pool& pool, const CellMap& weight, const CellGrid& grid) {
  const RawNoise& own = pool.own;
  const RawNoise& window = pool.window != nullptr ? *pool.window : own;
  PassNoise noise{TechniquesOf(own.estimator).from_camera};
  for (size_t i = 0; i < own.errors.size(); ++i) {
    const bool plain = own.estimator == v1::ESTIMATOR_UNSPECIFIED;
    const bool seen = IsSeen(own.estimator, i);
    CellMap error = Pooled(pool, &RawNoise::errors, i, seen);
    TechniqueNoise& technique = noise.techniques.emplace_back();
    technique.rays = Pooled(pool, &RawNoise::rays, i, seen);
    if (seen) AddTo(error, Forking(technique.rays), SeenFireflies(window, grid));
    technique.variance = ToVariance(
        seen ? Soften(error, grid) : SpreadWith(error, window.fireflies[i], grid), weight);
    if (static_cast<int>(i) < noise.from_camera) {
      technique.rays = seen ? Soften(technique.rays, grid) : Blurred(technique.rays, grid, 2);
    }
    for (float& count : technique.rays) count = std::max(count, seen ? 1e-3F : 0.4F);
    // Skipping pixels adds the square of their mean to the variance. That is small beside the
    // noise of light that has bounced, but not beside that of a surface in view.
    const bool in_view = plain || seen || own.estimator == v1::ESTIMATOR_CORRELATED;
    technique.fewest_paths = in_view ? 1 : 1.0F / 8;
  }
  if (!own.caustics.empty()) {
    noise.added_to_plain = ToVariance(
        Blurred(Blurred(Pooled(pool, &RawNoise::caustics, 0, true), grid, 1), grid, 1), weight);
    // The rest of that light is the camera's. Half its variance is the old state's.
    AddTo(noise.added_to_plain, noise.techniques[kPrefix].variance, 0.5F);
  }
  return noise;
}

float CeilingOf(CellMap error) {
  // A blank background says nothing of what is typical.
  const float blank = 1e-6F * Quantile(error, 1);
  std::erase_if(error, [&](float value) { return value <= blank; });
  return error.empty() ? 0 : 3 * Quantile(std::move(error), 0.9);
}

double RobustError(const CellMap& error, float ceiling, const CellGrid& grid) {
  CellMap capped = error;
  for (float& value : capped) value = std::min(value, ceiling);
  return MeanOf(capped, grid);
}

}  // namespace residua
