// The noise and cost of a pass: smooth estimates, made from its pilots.
//
// A variance here is one number for a pixel's three channels, such that a frame's weight times it
// is that frame's error.
#pragma once

#include <optional>

#include "core/plan/statistics/pilot.h"

namespace residua {

// With n paths in a pixel it has the variance
//   variance / n + squared_mean max(1 / n - 1, 0),
// whose second term comes of skipping pixels.
struct TechniqueNoise {
  CellMap variance;
  CellMap squared_mean;  // Empty for zero.
  CellMap rays;  // Of one path: in each cell, or for a technique that splats, a single entry.
  CellMap fewest_paths;  // For one from the camera, in a cell that uses the pass at all.
};

struct PassNoise {
  bool empty() const { return techniques.empty(); }

  int from_camera = 0;
  std::vector<TechniqueNoise> techniques;
  CellMask usable;
  // What the change adds to a plain path's variance, where the pass can tell. A caustic is too rare
  // for a plain pilot, which would make plain paths look best just where they are worst.
  CellMap added_to_plain;
};

// The cells in which the camera's own rays met the change, in a pilot of `first-change`.
CellMask SeenBy(const PilotStats& pilot, const CellGrid& grid);

// The sum of its techniques' means.
ColorMap ChangeIn(const PilotStats& pilot);

// What a pilot's paths left in each cell, were their mean number one. A pilot that was placed well
// leaves about the same everywhere, so these errors can be pooled where its variances could not.
struct RawNoise {
  struct Technique {
    CellMap error;
    CellMap fireflies;  // The rest of it: what lone cells had.
    CellMap skipping;   // Of the squared mean.
    CellMap rays;
    CellMap paths;  // Over their mean.
  };

  v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED;
  std::vector<Technique> techniques;
  CellMap measured;  // One in the cells that count, and zero in the others.
  CellMap caustics;  // Of `first-change` alone: see kPilotVariance.
};

RawNoise ToRaw(const PilotStats& pilot, v1::Estimator estimator, const ColorMap& weights,
               const CellMask& usable, const CellGrid& grid);

RawNoise MeanOf(std::span<const std::optional<RawNoise>> raws);

// A pass's pilot, with the same pass's in the frames on either side and its mean over the window.
struct Pool {
  const RawNoise& own;
  const RawNoise* before = nullptr;
  const RawNoise* after = nullptr;
  const RawNoise* window = nullptr;
};

// Pools over frames and over neighbouring cells. `weight` is the total of those that made `own`.
PassNoise ModelPass(const Pool& pool, const CellMap& weight, const CellGrid& grid);

}  // namespace residua
