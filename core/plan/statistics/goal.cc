#include "core/plan/statistics/goal.h"

#include <cmath>

namespace residua {
namespace {

// One sample's cells. Each error is a sum over the share `traced` of its cell.
struct SampleErrors {
  SampleErrors(const PilotStats& pilot, const ColorMap& plate, float gain) : traced(pilot.traced) {
    const TechniqueStats& stats = pilot.techniques[0];
    ColorMap mean = stats.mean;
    for (CellMap& channel : mean) channel = Quotient(std::move(channel), traced);
    const ColorMap weights = ErrorWeights(mean, gain);
    single = Scaled(pilot.pixel_error, gain);
    // Fireflies are in both variances, so their ratio is steady.
    const CellMap share =
        Quotient(Weighted(stats.run_variance, weights), Weighted(stats.variance, weights));
    in_runs = Product(share, single);
    // A firefly brightens the pixel that it is divided by, and so hides itself.
    for (int c = 0; c < 3; ++c) {
      for (size_t cell = 0; cell < traced.size(); ++cell) {
        mean[c][cell] = std::min(mean[c][cell], tuning::kMostOverPlate * plate[c][cell]);
      }
    }
    hidden = Weighted(stats.run_variance, ErrorWeights(mean, gain));
    AddTo(hidden, Weighted(stats.run_variance, weights), -1);
  }

  CellMap single;   // Of one path.
  CellMap in_runs;  // Of a run, times its length.
  CellMap hidden;   // More of that.
  CellMap traced;
};

// The most that a cell's error can be and still be typical of the picture.
float CeilingOf(std::span<const SampleErrors> samples) {
  CellMap errors;
  for (const SampleErrors& sample : samples) {
    const CellMap own = Quotient(sample.single, sample.traced);
    errors.insert(errors.end(), own.begin(), own.end());
  }
  // A blank background says nothing of what is typical.
  const float blank = 1e-6F * Quantile(errors, 0.999);
  std::erase_if(errors, [&](float value) { return value <= blank; });
  return errors.empty() ? 0 : tuning::kMostOverTypical * Quantile(std::move(errors), 0.9);
}

// Sums over the samples, of the cells that see the set or of those that see a mover.
struct Sums {
  explicit Sums(size_t cells)
      : traced(cells),
        single(cells),
        in_runs(cells),
        untypical(cells),
        weight(cells),
        rays(cells) {}

  CellMap traced, single, in_runs, untypical, weight, rays;
};

// What is left in runs of the job's length, if stratification goes on gaining as it began.
float ShareAt(float share, double run, double samples) {
  return std::min(share, 1.0F) *
         static_cast<float>(std::pow(samples / run, 1 - ConvergenceOrder(share, run)));
}

float ShareOf(double part, double whole) {
  return whole > 0 ? static_cast<float>(part / whole) : 0;
}

}  // namespace

double ConvergenceOrder(double share, double run) {
  return run < 2 ? 1 : std::clamp(1 - std::log(std::max(share, 1e-9)) / std::log(run), 1.0, 2.0);
}

ColorMap Goal::WeightsWith(const ColorMap& change, const CellGrid& grid) const {
  // A cell's own change has a shadow's edge in it, and its neighbours' is steadier.
  ColorMap own = brightness;
  ColorMap steady = brightness;
  for (int c = 0; c < 3; ++c) {
    AddTo(own[c], change[c]);
    AddTo(steady[c], Blurred(change[c], grid, 1));
    for (CellMap* channel : {&own[c], &steady[c]}) {
      for (float& value : *channel) value = std::max(value, 0.0F);
    }
  }
  ColorMap weights = ErrorWeights(own, gain / 2);
  const ColorMap others = ErrorWeights(steady, gain / 2);
  for (int c = 0; c < 3; ++c) {
    AddTo(weights[c], others[c]);
    AddTo(weights[c], hidden, 1.0F / 3);
  }
  return weights;
}

Goal ModelGoal(const PilotStats& plate, std::span<const GoalSample> samples, double run,
               double job_samples, const CellGrid& grid) {
  Goal goal{.brightness = plate.techniques[0].mean};
  goal.gain = GainFor(goal.brightness, grid);
  std::vector<SampleErrors> errors;
  ColorMap around = goal.brightness;
  for (CellMap& channel : around) channel = Blurred(channel, grid, 1);
  for (const GoalSample& sample : samples) errors.emplace_back(sample.stats, around, goal.gain);
  const float ceiling = CeilingOf(errors);

  Sums set(grid.cells());
  Sums movers(grid.cells());
  double sum = 0;
  double squares = 0;
  for (size_t i = 0; i < samples.size(); ++i) {
    const auto& [single, in_runs, hidden, traced] = errors[i];
    double set_error = 0;
    double set_traced = 0;
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      if (traced[cell] == 0) continue;
      const float kept = std::min(ShareOf(ceiling * traced[cell], single[cell]), 1.0F);
      Sums& sums = samples[i].sees_mover[cell] != 0 ? movers : set;
      const float more = &sums == &set ? hidden[cell] : 0;
      sums.traced[cell] += traced[cell];
      sums.single[cell] += kept * single[cell];
      sums.in_runs[cell] += kept * in_runs[cell];
      sums.untypical[cell] += (1 - kept) * in_runs[cell] + more;
      sums.weight[cell] += goal.gain * samples[i].stats.pixel_weight[cell];
      sums.rays[cell] += samples[i].stats.techniques[0].rays[cell];
      sum += in_runs[cell] + more;
      squares += std::pow(double{in_runs[cell] + more}, 2);
      if (&sums == &movers) continue;
      set_error += kept * single[cell];
      set_traced += traced[cell];
    }
    goal.drift.push_back(ShareOf(set_error, set_traced));
  }
  const double mean = ShareOf(MeanOf(set.single, grid), MeanOf(set.traced, grid));
  for (double& drift : goal.drift) drift = mean > 0 ? drift / mean : 1;

  const CellMap traced = Spread(set.traced, tuning::kSpread, grid);
  const auto pooled = [&](const CellMap& sum) {
    return Quotient(Spread(sum, tuning::kSpread, grid), traced);
  };
  const CellMap share = Quotient(Spread(set.in_runs, tuning::kWideSpread, grid),
                                 Spread(set.single, tuning::kWideSpread, grid));
  const auto per_sample = static_cast<float>(1 / job_samples);
  goal.error = pooled(set.single);
  goal.untypical = pooled(set.untypical);
  for (size_t cell = 0; cell < grid.cells(); ++cell) {
    const float left = share[cell] > 0 ? ShareAt(share[cell], run, job_samples) : 1;
    goal.unstratified.push_back(1 / left);
    goal.error[cell] = std::max(goal.error[cell] * left * per_sample, tuning::kLeastError);
    goal.untypical[cell] *= ShareOf(left, std::min(share[cell], 1.0F)) * per_sample;
  }
  goal.rays = Blurred(plate.techniques[0].rays, grid, 1);
  for (float& count : goal.rays) count = std::max(count, 1.0F);

  goal.weight = Total(ErrorWeights(goal.brightness, goal.gain));
  goal.hidden = pooled(set.weight);
  AddTo(goal.hidden, pooled(Product(set.traced, goal.weight)), -1);
  for (float& weight : goal.hidden) weight = std::max(weight, 0.0F);
  AddTo(goal.weight, goal.hidden);

  const double on_movers = MeanOf(movers.traced, grid);
  const float in_runs = ShareOf(MeanOf(movers.in_runs, grid), MeanOf(movers.single, grid));
  const float left = ShareAt(in_runs, run, job_samples) * per_sample;
  goal.mover_error = ShareOf(MeanOf(movers.single, grid), on_movers) * left;
  goal.mover_unstratified = left > 0 ? per_sample / left : static_cast<float>(job_samples);
  goal.mover_untypical =
      ShareOf(MeanOf(movers.untypical, grid), on_movers) * ShareOf(left, std::min(in_runs, 1.0F));

  goal.unsteadiness = sum > 0 ? std::sqrt(squares) / sum : 1;
  return goal;
}

}  // namespace residua
