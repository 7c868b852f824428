// Sharing paths among a window's passes, techniques and cells, so that every frame meets its goal
// at the least cost.
//
// Each frame's error, each noisy tile's, and that of the movers at rest, is a constraint with a
// Lagrange multiplier. For technique t with n_t paths of variance v_t and cost c_t, the Lagrangian
// is
//   sum(n_t c_t) + sum(s_t v_t / n_t),  which is least at  n_t = sqrt(s_t v_t / c_t).
// The sensitivity s_t sums the multipliers of the frames that use t, each times the square of t's
// weight in it. Multipliers then rise where a goal is missed and fall where it is beaten.
#pragma once

#include "core/plan/model/smoother.h"
#include "core/plan/statistics/residual_noise.h"

namespace residua {

struct FrameNoise {
  CellMap weight;
  // The plain one is never empty. Its variance is that of a path among the job's samples.
  ByMeasurement<PassNoise> passes;
  // Where no link reaches such a cell, it gets at least the job's samples, and needs no estimate.
  CellMask sees_mover;
  CellMap plain_error;   // At the job's samples.
  CellMap unstratified;  // See Goal.
  double goal = 0;       // The error to reach.
  CellMap tile_goal;
};

struct PassEffort {
  bool empty() const { return paths.empty(); }

  // For each technique: in each pixel of each cell, or for one that splats, a single entry.
  std::vector<CellMap> paths;
  CellMask used;  // Where it is not, the camera traces no paths.
  double rays = 0;
  double camera_paths = 0;
  CellMap firefly_limits;  // Of a residual.
};

struct FrameEffort {
  ByMeasurement<PassEffort> passes;
  // See SmoothedFrame.
  ByMeasurement<CellMap> own;
  CellMap from_next;
  double error = 0;
  CellMap noise;  // Its variance over that of plain path tracing at the job's samples.
};

struct AllocationRules {
  double samples = 0;      // The job's.
  CellMap plate_variance;  // Empty without a plate.
  bool both_ways = true;
  // Frames that would take more than this many times the rays of plain ones are plain.
  double dearest = 1;
  // Whether to stop tracing a pass in the cells where it hardly counts. If not, the search is
  // rough.
  bool prunes = true;
};

std::vector<FrameEffort> Allocate(std::span<const FrameNoise> frames, const AllocationRules& rules,
                                  const CellGrid& grid);

// A count that the tracer takes as it is, and that is a small multiple of a power of two, at which
// lattice points are spread best.
float RoundedPaths(float paths);

// The same for plain paths. Where they are stratified well, 20 are noisier than 16, so the count
// is the job's times a power of two.
float RoundedPlainPaths(float paths, double samples, float unstratified);

}  // namespace residua
