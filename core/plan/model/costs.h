// What work costs, from counts alone, so that a plan can be repeated. Times are in nanoseconds.
#pragma once

#include <span>

#include "core/contract/techniques.h"
#include "core/scene/state.h"

namespace residua {

// What a shot's rays and trees depend on.
struct SceneSize {
  double triangles = 0;
  double objects = 0;
  double textured = 0;  // Shares of the objects.
  double with_graphs = 0;
};

SceneSize SizeOf(const Scene& scene, const FrameState& state);

class Costs {
 public:
  // `mover_triangles` are posed once for each of the `slices` of a frame.
  Costs(const SceneSize& size, double mover_triangles, double slices, const CellGrid& grid);

  double OfPlain(double paths, double rays) const;
  double OfResidual(double paths, double rays) const;
  // What a frame by residuals takes beyond its rays and beyond a plain frame's trees and film, when
  // it has `rounds` still to go through.
  double Overhead(int rounds) const;

 private:
  double ray_;
  double trees_;
  CellGrid grid_;
};

}  // namespace residua
