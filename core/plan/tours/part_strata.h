// What stratification gains in a tour's parts. Their own pilots have single paths, which cannot
// show it, so the scouts also trace long runs in one pixel of each cell.
#pragma once

#include "core/plan/statistics/pilot.h"

namespace residua {

// For one part, through all of its tour.
class PartStrata {
 public:
  // `brightness` is that of the scout's whole picture.
  void AddScout(const PilotStats& long_runs, const ColorMap& brightness);

  // Lowers a pilot's variance between runs of one path to what long runs would leave of it.
  void Apply(PilotStats& pilot) const;

 private:
  // Of errors. Fireflies are in both, so their ratio is steady.
  struct Sums {
    double in_runs = 0;
    double single = 0;
  };

  // An outline against the sky or a lamp gains far more than lighting does.
  Sums outlines_, others_;
};

}  // namespace residua
