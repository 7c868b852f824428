#include "core/plan/model/trial.h"

#include <cmath>

namespace residua {
namespace {

// A smaller picture, of every so many cells each way.
class Thinning {
 public:
  explicit Thinning(const CellGrid& whole) : whole_(whole) {
    const auto stride = static_cast<int>(
        std::max(std::sqrt(static_cast<double>(whole.cells()) / tuning::kTrialCells), 1.0));
    const int columns = (whole.columns() + stride - 1) / stride;
    const int rows = (whole.rows() + stride - 1) / stride;
    // Its cells are tiles, and take the goals of those that they lie in.
    grid_ = {columns * tuning::kTileSize, rows * tuning::kTileSize, tuning::kTileSize};
    for (int y = 0; y < rows; ++y) {
      for (int x = 0; x < columns; ++x) {
        const int row = (2 * y + 1) * whole.rows() / (2 * rows);
        cells_.push_back(row * whole.columns() + (2 * x + 1) * whole.columns() / (2 * columns));
      }
    }
  }

  const CellGrid& grid() const { return grid_; }
  // Of the whole picture's pixels, for each of its own.
  double scale() const {
    return static_cast<double>(whole_.pixels()) / static_cast<double>(grid_.pixels());
  }

  template <typename Map>
  Map Of(const Map& map) const {
    Map thin;
    for (size_t i = 0; i < cells_.size() && !map.empty(); ++i) thin.push_back(map[cells_[i]]);
    return thin;
  }

  FrameNoise OfFrame(const FrameNoise& frame, const Tiles& tiles) const {
    FrameNoise thin{.weight = Of(frame.weight),
                    .sees_mover = Of(frame.sees_mover),
                    .plain_error = Of(frame.plain_error),
                    .unstratified = Of(frame.unstratified)};
    thin.goal = frame.goal * MeanOf(thin.plain_error, grid_) / MeanOf(frame.plain_error, whole_);
    for (size_t i = 0; i < cells_.size(); ++i) {
      thin.tile_goal.push_back(std::max(frame.tile_goal[tiles.Of(cells_[i])],
                                        tuning::kWorstTileMargin * thin.plain_error[i]));
    }
    for (int m = 0; m < kMeasurements; ++m) thin.passes[m] = OfPass(frame.passes[m]);
    return thin;
  }

 private:
  PassNoise OfPass(const PassNoise& pass) const {
    PassNoise thin{.from_camera = pass.from_camera, .usable = Of(pass.usable)};
    for (const TechniqueNoise& technique : pass.techniques) {
      const bool splats = std::ssize(thin.techniques) >= pass.from_camera;
      thin.techniques.push_back(
          {Of(technique.variance), Of(technique.squared_mean),
           splats ? Scaled(technique.rays, static_cast<float>(1 / scale())) : Of(technique.rays),
           Of(technique.fewest_paths)});
    }
    return thin;
  }

  CellGrid whole_;
  CellGrid grid_;
  std::vector<size_t> cells_;
};

}  // namespace

TrialCost Try(std::span<const FrameNoise> frames, AllocationRules rules, const CellGrid& grid) {
  const Thinning thinning(grid);
  const Tiles tiles(grid);
  std::vector<FrameNoise> thin;
  for (const FrameNoise& frame : frames) thin.push_back(thinning.OfFrame(frame, tiles));
  rules.plate_variance = thinning.Of(rules.plate_variance);
  const double scale = thinning.scale() / static_cast<double>(frames.size());
  TrialCost cost;
  for (const FrameEffort& frame : Allocate(thin, rules, thinning.grid())) {
    cost.plain_paths += scale * frame.passes[kPlain].camera_paths;
    cost.plain_rays += scale * frame.passes[kPlain].rays;
    for (const Measurement m : {kOnPlate, kLink}) {
      cost.residual_paths += scale * frame.passes[m].camera_paths;
      cost.residual_rays += scale * frame.passes[m].rays;
    }
  }
  return cost;
}

}  // namespace residua
