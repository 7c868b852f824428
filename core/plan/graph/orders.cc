#include "core/plan/graph/orders.h"

#include <cmath>
#include <numeric>

namespace residua {
namespace {

using tuning::kGuessedRaysPerPath;
using tuning::kVariancePilotPaths;

double PerPixel(double per_cell, const CellGrid& grid) {
  return per_cell / (grid.cell_size * grid.cell_size);
}

}  // namespace

PassOrder BrightnessPilot(PassOrder pass, double paths, const CellGrid& grid) {
  pass.pilot_run = 1;
  paths = std::max(paths, PerPixel(tuning::kPlatePilotPaths, grid));
  return Uniform(std::move(pass), paths, kGuessedRaysPerPath, grid);
}

PassOrder GoalPilot(PassOrder pass, double samples, size_t frames, size_t count,
                    const CellGrid& grid) {
  const double paths = samples * std::min(tuning::kGoalShareOfTake * static_cast<double>(frames),
                                          tuning::kGoalShareOfFrame);
  auto run = static_cast<uint32_t>(samples);
  while (run > tuning::kLongestGoalRun) run /= 2;
  pass.pilot_run = run;
  // A large picture needs no more than a few pixels in each cell.
  const double enough = 2.0 * run * PerPixel(2, grid);
  const double fewest =
      2.0 * run * std::min(tuning::kFewestGoalPixels / static_cast<double>(grid.pixels()), 1.0);
  return Uniform(std::move(pass),
                 std::max(std::min(paths, enough), fewest) / static_cast<double>(count),
                 kGuessedRaysPerPath, grid);
}

PassOrder ThresholdPilot(PassOrder pass, size_t count, const CellGrid& grid) {
  constexpr double kMostShareOfFrame = 1.0 / 16;
  const double run = std::ceil(std::min(pass.paths[0] / 4, tuning::kThresholdRun));
  const double share = tuning::kThresholdPixels / static_cast<double>(grid.pixels() * count);
  pass.pilot_run = static_cast<uint32_t>(run);
  const double paths = std::min(2 * run * std::min(share, 1.0), kMostShareOfFrame * pass.paths[0]);
  return Uniform(std::move(pass), paths, kGuessedRaysPerPath, grid);
}

PassOrder VariancePilot(PassOrder pass, double samples, const CellGrid& grid) {
  const double paths = PerPixel(kVariancePilotPaths, grid);
  const double in_all =
      std::max(kVariancePilotPaths * static_cast<double>(grid.cells()), tuning::kFewestPilotPaths);
  pass.pilot_run = 1;
  pass.rays = in_all * kGuessedRaysPerPath;
  if (pass.estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    const double seen = std::clamp(samples / 16, PerPixel(tuning::kFewestSightPaths, grid),
                                   PerPixel(tuning::kMostSightPaths, grid));
    pass.paths = {seen, paths / 2, in_all / 8, in_all / 4};
  } else if (pass.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) {
    for (const double share : kFirstTechniqueShares) pass.paths.push_back(share * in_all);
  } else {
    pass.paths = {in_all / static_cast<double>(grid.pixels())};
  }
  return pass;
}

PassOrder CheckOf(PassOrder pass, const PassEffort& effort, const CellGrid& grid) {
  const double fewest_rays =
      0.5 * kVariancePilotPaths * kGuessedRaysPerPath * static_cast<double>(grid.cells());
  const double share =
      std::clamp(fewest_rays / effort.rays, tuning::kCheckShare, tuning::kMostCheckShare);
  pass = FinalPass(std::move(pass), effort);
  pass.pilot_run = 1;
  pass.rays *= share;
  for (double& paths : pass.paths) paths *= share;
  // Each of its paths adds so much more, so it takes the same ones for fireflies as the plan will.
  if (std::ssize(pass.map) > TechniquesOf(pass.estimator).from_camera) {
    pass.map.back() = Scaled(std::move(pass.map.back()), static_cast<float>(1 / share));
  }
  return pass;
}

PassOrder FinalPass(PassOrder pass, const PassEffort& effort) {
  const int from_camera = TechniquesOf(pass.estimator).from_camera;
  pass.map.assign(effort.paths.begin(), effort.paths.begin() + from_camera);
  if (SpreadsFireflies(pass.role, pass.estimator) && !effort.firefly_limits.empty()) {
    pass.map.push_back(effort.firefly_limits);
  }
  pass.paths.assign(from_camera, 1);
  for (size_t t = from_camera; t < effort.paths.size(); ++t) {
    pass.paths.push_back(effort.paths[t][0]);
  }
  if (pass.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) {
    const double fewest =
        kLeastTechniqueShare * std::accumulate(pass.paths.begin(), pass.paths.end(), 0.0);
    for (double& paths : pass.paths) paths = std::max(paths, fewest);
  }
  pass.rays = effort.rays;
  return pass;
}

PassOrder Uniform(PassOrder pass, double samples, double rays_per_path, const CellGrid& grid) {
  pass.paths = {samples};
  pass.rays = samples * rays_per_path * static_cast<double>(grid.pixels());
  return pass;
}

}  // namespace residua
