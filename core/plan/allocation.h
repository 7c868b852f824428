// Sharing paths among a window's passes, techniques and cells, so that every frame meets its goal
// at the least cost.
//
// Each frame's error, and each noisy tile's, has a price. At those prices a technique gets paths in
// proportion to the square root of its variance over its cost. The prices then rise where a goal
// is missed and fall where it is beaten, until all are met.
#pragma once

#include "core/plan/fusion.h"
#include "core/plan/noise.h"

namespace residua {

struct FrameNoise {
  Field weight;
  ByMeasurement<PassNoise> passes;  // The plain one is never empty.
  double goal = 0;                  // The relMSE to reach.
  Field tile_goal;
};

struct PassEffort {
  bool empty() const { return paths.empty(); }

  // For each technique: in each pixel of each cell, or for one that splats, a single entry.
  std::vector<Field> paths;
  std::vector<uint8_t> used;  // For each cell. Where it is not, the camera traces no paths.
  double rays = 0;
};

struct FrameEffort {
  ByMeasurement<PassEffort> passes;
  // See FusedFrame.
  ByMeasurement<Field> own;
  Field from_next;
  double error = 0;
  Field noise;  // Its variance over that of plain path tracing at the job's samples.
};

struct AllocationRules {
  double samples = 0;    // The job's: where the search starts.
  Field plate_variance;  // Empty without a plate.
  bool both_ways = true;
  // Whether to stop tracing a pass in the cells where it hardly counts.
  bool prunes = true;
};

std::vector<FrameEffort> Allocate(std::span<const FrameNoise> frames, const AllocationRules& rules,
                                  const CellGrid& grid);

double RaysOf(std::span<const FrameEffort> frames);

// A count that the tracer takes as it is, and that is a small multiple of a power of two, at which
// lattice points are spread best.
float RoundedPaths(float paths);

}  // namespace residua
