// The planner's model of noise and cost: smooth estimates, made from pilots.
//
// A variance here is one number for a pixel's three channels, such that a frame's `weight` times
// it is that frame's relMSE.
#pragma once

#include "core/plan/pilot.h"

namespace residua {

// More than testing a ray against the two small sets costs: some of the camera's rays have forked.
inline constexpr float kRaysIfSeen = 1.5F;

// With n paths it has variance / n in a pixel.
struct TechniqueNoise {
  CellMap variance;
  CellMap rays;  // Of one path: in each cell, or for a technique that splats, a single entry.
  float fewest_paths = 0;  // In a pixel that uses the pass at all.
  // What stratification leaves of its variance once a pixel has the job's own number of paths.
  float left_in_full_run = 1;
};

struct PassNoise {
  bool empty() const { return techniques.empty(); }

  int from_camera = 0;
  std::vector<TechniqueNoise> techniques;
  // What the change adds to a plain path's variance, where the pass can tell. A caustic is too rare
  // for a plain pilot, which would make plain paths look best just where they are worst.
  CellMap added_to_plain;
};

// What the frames of a take are measured against: its plate, or one of them.
struct BaseNoise {
  ColorMap brightness;
  float gain = 1;    // All errors in the planner are this many times relMSE.
  ColorMap weights;  // Of each cell's mean colour. They suit noise that grows with the light.
  // The mean of its pixels' weights, which suits a residual's noise: that falls on dark and bright
  // pixels alike. `hidden` is the part that the mean colour does not show.
  CellMap weight;
  CellMap hidden;
  PassNoise plain;
  CellMap error;          // Plain path tracing's relMSE, times its number of samples.
  CellMap error_in_runs;  // The same, in runs no longer than the pilot's.
  // Above zero in and beside the cells whose error those two leave out, or `weights` overstate.
  CellMap untypical;
  float stratified = 1;        // What is left of single paths' variance in such runs.
  float left_in_full_run = 1;  // And of that, in runs of the job's length.
};

// `run` is the length of the pilot's runs, and `samples` the job's.
BaseNoise ModelBase(const PilotStats& pilot, double run, double samples, const CellGrid& grid);

// A frame's colours, from its own light pilots of plain paths and the base's thorough one.
// `around` holds the neighbouring frames' pilots too.
ColorMap EstimateBrightness(const BaseNoise& base, const TechniqueStats& own,
                            std::span<const TechniqueStats* const> around, const CellGrid& grid);

// A pilot's relative variances, before any smoothing.
struct RawNoise {
  v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED;
  std::vector<CellMap> errors;
  std::vector<CellMap> fireflies;  // The rest of them: what lone cells had.
  std::vector<CellMap> rays;
  std::vector<CellMap> paths;
  std::vector<CellMap> caustics;  // One entry, of `first-change` alone: see kPilotVariance.
};

RawNoise ToRaw(const PilotStats& pilot, v1::Estimator estimator, const ColorMap& weights,
               const CellGrid& grid);

RawNoise MeanOf(std::span<const std::optional<RawNoise>> raws);

// A pass's pilot, with the same pass's in the frames on either side and its mean over the window.
struct Pool {
  const RawNoise& own;
  const RawNoise* before = nullptr;
  const RawNoise* after = nullptr;
  const RawNoise* window = nullptr;
};

// Pools over frames and over neighbouring cells: a pilot that found nothing in a cell has not shown
// that nothing is there.
PassNoise ModelPass(const Pool& pool, const CellMap& weight, const CellGrid& grid);

// The most that a cell's error can be and still be typical of the picture.
float CeilingOf(CellMap error);

// A figure for how noisy a light plain pilot was that fireflies cannot sway. It is only comparable
// with others of the same effort and `ceiling`.
double RobustError(const CellMap& error, float ceiling, const CellGrid& grid);

}  // namespace residua
