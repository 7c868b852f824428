// The goal: the error of plain path tracing at the job's samples, cell by cell.
//
// Stratification makes that error fall faster than one over the samples, in a smooth scene up to a
// hundred times further. So it is measured as the promise is: on real frames, between two runs of
// about the job's length, but in few of their pixels.
#pragma once

#include "core/plan/statistics/pilot.h"

namespace residua {

struct GoalSample {
  PilotStats stats;
  CellMask sees_mover;
};

// All errors in the planner are `gain` times relMSE.
struct Goal {
  // What turns variance into error in a frame with this change in its cells' mean colours. Their
  // total holds for noise that falls on dark and bright pixels alike.
  ColorMap WeightsWith(const ColorMap& change, const CellGrid& grid) const;

  float gain = 1;
  ColorMap brightness;  // Of the plate.
  CellMap hidden;       // The weight of dark pixels that a cell's mean colour does not show.
  CellMap weight;       // The plate's in all.

  // Where the camera sees the set.
  CellMap error;
  CellMap untypical;     // The error that is left out of that: see tuning::kMostOverTypical.
  CellMap unstratified;  // How many times larger it would be with independent samples.
  CellMap rays;          // Of a path.
  // Where it sees a mover: the mean of such cells.
  float mover_error = 0;
  float mover_untypical = 0;
  float mover_unstratified = 1;

  std::vector<double> drift;  // For each sample: how much noisier its set is than their mean.
  double unsteadiness = 0;    // The relative standard error of the whole picture's mean.
};

// The samples have runs of `run` paths, and the job has `job_samples`.
Goal ModelGoal(const PilotStats& plate, std::span<const GoalSample> samples, double run,
               double job_samples, const CellGrid& grid);

// The variance of a run of n paths is taken to go as n^-a. This is a, from 1 to 2, where runs of
// `run` have `share` of the variance of as many independent paths.
double ConvergenceOrder(double share, double run);

}  // namespace residua
