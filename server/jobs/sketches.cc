#include "server/jobs/sketches.h"

#include <algorithm>
#include <cmath>
#include <set>

#include "core/contract/techniques.h"
#include "core/scene/window.h"

namespace residua {
namespace {

constexpr double kSketchShare = 0.01;
constexpr double kSketchRaysPerPath = 6;
constexpr int kLongestSketchSide = 320;
// A pilot traces a pixel twice or not at all, so fewer paths would leave cells empty.
constexpr double kFewestPathsPerCell = 8;
constexpr double kMostPathsPerCell = 32;
constexpr double kFewestSketchPaths = 32 * 32 * kFewestPathsPerCell;

}  // namespace

std::vector<v1::Pass> SketchPasses(const v1::RenderSettings& settings, double rays) {
  const auto& all = settings.frames();
  if (all.empty() || settings.residual_samples_per_pixel() > 0) return {};
  const std::set<int> frames = {all[0], all[all.size() / 2], all[all.size() - 1]};
  const double paths = kSketchShare * rays / kSketchRaysPerPath / frames.size();
  if (paths < kFewestSketchPaths) return {};

  const Window window = WindowOf(settings);
  CellGrid grid{window.width, window.height};
  const auto pixels = static_cast<double>(grid.pixels());
  grid.cell_size = std::ceil(
      std::max(std::sqrt(pixels * kFewestPathsPerCell / paths),
               static_cast<double>(std::max(grid.width, grid.height)) / kLongestSketchSide));
  std::vector<v1::Pass> passes;
  for (const int frame : frames) {
    v1::Pass& pass = passes.emplace_back();
    pass.set_width(grid.columns());
    pass.set_height(grid.rows());
    pass.set_channels(kPlainPilotChannels);
    pass.mutable_state()->set_frame(frame);
    pass.set_role(v1::ROLE_PLAIN);
    pass.set_cell_size(grid.cell_size);
    pass.set_pilot_run(1);
    pass.add_paths(std::min(paths, kMostPathsPerCell * grid.cells()) / pixels);
    pass.set_estimated_rays(pass.paths(0) * pixels * kSketchRaysPerPath);
  }
  return passes;
}

}  // namespace residua
