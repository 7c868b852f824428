#include "core/plan/statistics/threshold.h"

#include <cmath>

#include "core/plan/statistics/goal.h"

namespace residua {

double SamplesForThreshold(const PilotStats& pilot, double run, double threshold, double most) {
  // Cycles' own least number, so that rare light is met before a pixel is thought clean.
  const double fewest = std::min(16 / std::pow(threshold, 0.3), most);
  const TechniqueStats& stats = pilot.techniques[0];
  struct Cell {
    double error;  // Of one path.
    double noise;  // The left side over the right, for one path.
  };
  std::vector<Cell> cells;
  double single = 0;
  double in_runs = 0;
  for (size_t cell = 0; cell < pilot.traced.size(); ++cell) {
    const double traced = pilot.traced[cell];
    if (traced == 0) continue;
    double light = 0;
    double deviation = 0;
    double variance = 0;
    double run_variance = 0;
    for (int c = 0; c < 3; ++c) {
      light += stats.mean[c][cell] / traced;
      deviation += std::sqrt(stats.variance[c][cell] / traced);
      variance += stats.variance[c][cell];
      run_variance += stats.run_variance[c][cell];
    }
    if (!(variance > 0)) continue;
    const double scale = 1e-4 + (light < 1 ? std::sqrt(std::max(light, 0.0)) : light);
    cells.push_back(
        {pilot.pixel_error[cell], deviation / (tuning::kNoisePerThreshold * threshold * scale)});
    single += pilot.pixel_error[cell];
    in_runs += pilot.pixel_error[cell] * run_variance / variance;
  }
  if (!(single > 0)) return fewest;
  const double order = ConvergenceOrder(in_runs / single, run);
  double left = 0;
  for (const auto& [error, noise] : cells) {
    left += error / std::pow(std::clamp(std::pow(noise, 2 / order), fewest, most), order);
  }
  return std::clamp(std::pow(single / left, 1 / order), fewest, most);
}

}  // namespace residua
