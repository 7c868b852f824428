#include "core/plan/noise.h"

#include <cmath>

namespace residua {
namespace {

// Keeps every precision finite.
constexpr float kLeastError = 1e-12F;

// A little of each cell's variance is spread far, against what the pilot missed there.
Field Spread(const Field& error, const CellGrid& grid) {
  const Field near = Blurred(error, grid, 1);
  const Field middle = Blurred(near, grid, 2);
  Field spread(error.size(), 0.01F * static_cast<float>(MeanOf(error, grid)));
  AddTo(spread, error, 0.15F);
  AddTo(spread, near, 0.5F);
  AddTo(spread, middle, 0.26F);
  AddTo(spread, Blurred(middle, grid, 6), 0.08F);
  return spread;
}

// For noise that ends at a mover's outline, which a pilot finds reliably.
Field Soften(const Field& error, const CellGrid& grid) {
  Field soft(error.size(), 1e-4F * static_cast<float>(MeanOf(error, grid)));
  AddTo(soft, error, 0.6F);
  AddTo(soft, Blurred(error, grid, 1), 0.4F);
  return soft;
}

Field ToVariance(Field error, const Field& weight) {
  for (size_t cell = 0; cell < error.size(); ++cell) {
    error[cell] = std::max(error[cell], kLeastError) / weight[cell];
  }
  return error;
}

// Fireflies are the same in both variances, so their ratio is steady.
float StratifiedShare(double in_runs, double single) {
  return single > 0 ? static_cast<float>(std::clamp(in_runs / single, 0.0, 1.0)) : 1;
}

// Scales single paths' errors by what stratification leaves of them nearby.
Field InRuns(const TechniqueStats& stats, const ColorField& weights, const CellGrid& grid) {
  Field error = Weighted(stats.variance, weights);
  const Field single = Blurred(error, grid, 2);
  const Field in_runs = Blurred(Weighted(stats.run_variance, weights), grid, 2);
  for (size_t cell = 0; cell < error.size(); ++cell) {
    if (single[cell] > 0) error[cell] *= in_runs[cell] / single[cell];
  }
  return error;
}

Field Pooled(const Field& own, const Field* before, const Field* after, float share) {
  Field pooled(own.size());
  AddTo(pooled, own, 1 - 2 * share);
  AddTo(pooled, before != nullptr ? *before : own, share);
  AddTo(pooled, after != nullptr ? *after : own, share);
  return pooled;
}

}  // namespace

BaseNoise ModelBase(const PilotStats& pilot, const CellGrid& grid) {
  const TechniqueStats& stats = pilot.techniques[0];
  BaseNoise base{.brightness = stats.mean, .weights = ErrorWeights(stats.mean)};
  base.weight = Total(base.weights);
  const Field error = InRuns(stats, base.weights, grid);
  base.error = Spread(error, grid);
  base.stratified =
      StratifiedShare(MeanOf(error, grid), MeanOf(Weighted(stats.variance, base.weights), grid));
  Field rays = Blurred(stats.rays, grid, 1);
  for (float& count : rays) count = std::max(count, 1.0F);
  base.plain = {1, {{ToVariance(base.error, base.weight), std::move(rays), 1}}};
  return base;
}

ColorField EstimateBrightness(const BaseNoise& base, const TechniqueStats& own,
                              std::span<const TechniqueStats* const> around, const CellGrid& grid) {
  // The base has the detail. Wide means show where the frame is lighter or darker.
  constexpr float kDark = 0.02F;
  ColorField brightness = base.brightness;
  for (int c = 0; c < 3; ++c) {
    Field pooled(grid.cells());
    for (const TechniqueStats* frame : around) {
      AddTo(pooled, frame->mean[c], 1 / static_cast<float>(around.size()));
    }
    // A lamp in view must not decide for its surroundings.
    Field ratio(grid.cells());
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      ratio[cell] = (pooled[cell] + kDark) / (base.brightness[c][cell] + kDark);
    }
    ratio = Blurred(ratio, grid, 2);
    const Field variance = Blurred(own.variance[c], grid, 1);
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      float& value = brightness[c][cell];
      value = std::max((value + kDark) * std::min(ratio[cell], 4.0F) - kDark, 0.0F);
      // A mover may be too small for that. Believe the cell's own paths if they clearly disagree.
      const float doubt = std::max(own.variance[c][cell], 0.5F * variance[cell]) /
                          (own.paths[cell] * static_cast<float>(grid.PixelsIn(cell)));
      const float gap = own.mean[c][cell] - value;
      if (gap * gap > 9 * doubt) value += gap - std::copysign(std::sqrt(doubt), gap);
    }
  }
  return brightness;
}

RawNoise ToRaw(const PilotStats& pilot, v1::Estimator estimator, const ColorField& weights) {
  RawNoise raw{estimator};
  for (int i = 0; i < static_cast<int>(pilot.techniques.size()); ++i) {
    const TechniqueStats& stats = pilot.techniques[i];
    const bool from_camera = i < pilot.from_camera;
    raw.errors.push_back(Weighted(stats.run_variance, weights));
    raw.rays.push_back(from_camera ? stats.rays : Field{static_cast<float>(stats.splat_rays)});
    raw.paths.push_back(stats.paths);
  }
  return raw;
}

PassNoise ModelPass(const RawNoise& own, const RawNoise* before, const RawNoise* after,
                    const Field& weight, const CellGrid& grid) {
  PassNoise noise{TechniquesOf(own.estimator).from_camera};
  for (size_t i = 0; i < own.errors.size(); ++i) {
    const bool plain = own.estimator == v1::ESTIMATOR_UNSPECIFIED;
    const bool seen = own.estimator == v1::ESTIMATOR_FIRST_CHANGE && i == kSeen;
    const auto pooled = [&](std::vector<Field> RawNoise::*member) {
      return Pooled((own.*member)[i], before != nullptr ? &(before->*member)[i] : nullptr,
                    after != nullptr ? &(after->*member)[i] : nullptr, seen ? 0.1F : 0.3F);
    };
    const Field error = pooled(&RawNoise::errors);
    TechniqueNoise& technique = noise.techniques.emplace_back();
    technique.variance = ToVariance(seen ? Soften(error, grid) : Spread(error, grid), weight);
    technique.rays = pooled(&RawNoise::rays);
    if (static_cast<int>(i) < noise.from_camera) {
      technique.rays = seen ? Soften(technique.rays, grid) : Blurred(technique.rays, grid, 2);
    }
    for (float& count : technique.rays) count = std::max(count, seen ? 1e-3F : 0.4F);
    // Skipping pixels adds the square of their mean to the variance. That is small beside the
    // noise of light that has bounced, but not beside that of a surface in view.
    const bool in_view = plain || seen || own.estimator == v1::ESTIMATOR_CORRELATED;
    technique.fewest_paths = in_view ? 1 : 1.0F / 8;
  }
  return noise;
}

double RobustError(const Field& error, float ceiling, const CellGrid& grid) {
  Field capped = error;
  for (float& value : capped) value = std::min(value, ceiling);
  return MeanOf(capped, grid);
}

}  // namespace residua
