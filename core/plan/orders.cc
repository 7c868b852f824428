#include "core/plan/orders.h"

#include <cmath>
#include <numeric>

namespace residua {
namespace {

// Of a cell's paths from the camera, in a variance pilot.
constexpr double kVariancePilotPaths = 8;
constexpr double kFewestPilotPaths = 4096;
constexpr double kMisPilotShare = 1.0 / 24;

double PerPixel(double per_cell, const CellGrid& grid) {
  return per_cell / (grid.cell_size * grid.cell_size);
}

}  // namespace

PassOrder VariancePilot(PassOrder pass, const CellGrid& grid) {
  const double paths = PerPixel(kVariancePilotPaths, grid);
  const double in_all =
      std::max(kVariancePilotPaths * static_cast<double>(grid.cells()), kFewestPilotPaths);
  pass.pilot_run = 1;
  pass.rays = in_all * kGuessedRaysPerPath;
  if (pass.estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    pass.paths = {4 * paths, paths / 2, in_all / 8, in_all / 4};
  } else if (pass.estimator == v1::ESTIMATOR_DYNAMIC_PATHS) {
    for (const double share : kFirstTechniqueShares) pass.paths.push_back(share * in_all);
  } else {
    // In a tiny picture a few for each cell could not tell how noisy the frame is.
    pass.paths = {std::max(paths, kFewestPilotPaths / static_cast<double>(grid.pixels()))};
  }
  return pass;
}

PassOrder GoalPilot(PassOrder pass, double paths, double samples, const CellGrid& grid) {
  // Each cell gets at least four pairs of runs.
  const double pairs = PerPixel(4, grid);
  paths = std::max(paths, 8 * pairs);
  const double run = std::clamp(std::min(paths / (2 * pairs), samples), 1.0, 256.0);
  pass.pilot_run = 1U << static_cast<int>(std::log2(run));
  return Uniform(std::move(pass), paths, kGuessedRaysPerPath, grid);
}

PassOrder MisPilot(PassOrder pass, const PassEffort& effort, const CellGrid& grid) {
  const double fewest_rays =
      0.5 * kVariancePilotPaths * kGuessedRaysPerPath * static_cast<double>(grid.cells());
  const double share = std::clamp(fewest_rays / effort.rays, kMisPilotShare, 0.25);
  pass = FinalPass(std::move(pass), effort);
  pass.pilot_run = 1;
  pass.rays *= share;
  for (double& paths : pass.paths) paths *= share;
  if (pass.estimator == v1::ESTIMATOR_FIRST_CHANGE) {
    // It has no weights to keep, and must not miss a sliver of a mover.
    const auto fewest = static_cast<float>(PerPixel(4 * kVariancePilotPaths, grid) / share);
    for (float& paths : pass.map[kSeen]) paths = std::max(paths, fewest);
  }
  return pass;
}

PassOrder WithMoverPilot(PassOrder mis_pilot, const FrameNoise& frame, const CellGrid& grid) {
  const auto fewest = static_cast<float>(PerPixel(kMoverPilotPaths, grid) / mis_pilot.paths[0]);
  mis_pilot.pilot_run = 4;
  for (const PassNoise& pass : frame.passes) {
    if (pass.from_camera <= kPrefix) continue;
    for (size_t cell = 0; cell < grid.cells(); ++cell) {
      float& paths = mis_pilot.map[0][cell];
      if (pass.techniques[kSeen].rays[cell] > kRaysIfSeen) paths = std::max(paths, fewest);
    }
  }
  return mis_pilot;
}

PassOrder FinalPass(PassOrder pass, const PassEffort& effort) {
  const int from_camera = TechniquesOf(pass.estimator).from_camera;
  pass.map.assign(effort.paths.begin(), effort.paths.begin() + from_camera);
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
