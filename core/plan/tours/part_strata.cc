#include "core/plan/tours/part_strata.h"

namespace residua {
namespace {

bool HasOutline(const PilotStats& pilot, size_t cell) {
  return !pilot.shared_variance.empty() && pilot.shared_variance[cell] > 0;
}

}  // namespace

// A pixel on an outline is brighter than its cell, so its error also counts for less.
void PartStrata::AddScout(const PilotStats& long_runs, const ColorMap& brightness) {
  const TechniqueStats& stats = long_runs.techniques[0];
  for (size_t cell = 0; cell < long_runs.traced.size(); ++cell) {
    const bool sharp = !long_runs.sharp_hits.empty() && long_runs.sharp_hits[cell] > 0;
    if (long_runs.traced[cell] == 0 || sharp) continue;
    const bool outline = HasOutline(long_runs, cell);
    Sums& sums = outline ? outlines_ : others_;
    for (int c = 0; c < 3; ++c) {
      const float own = outline ? stats.mean[c][cell] / long_runs.traced[cell] : 0;
      sums.in_runs += stats.run_variance[c][cell] * ErrorWeight(std::max(brightness[c][cell], own));
      sums.single += stats.variance[c][cell] * ErrorWeight(brightness[c][cell]);
    }
  }
}

void PartStrata::Apply(PilotStats& pilot) const {
  const auto share_of = [](const Sums& sums, double least) {
    return static_cast<float>(sums.single > 0 ? std::clamp(sums.in_runs / sums.single, least, 1.0)
                                              : 1);
  };
  const float on_outlines = share_of(outlines_, tuning::kLeastOutlineShareInRuns);
  const float elsewhere = share_of(others_, tuning::kLeastShareInRuns);
  for (CellMap& variance : pilot.techniques[0].run_variance) {
    for (size_t cell = 0; cell < variance.size(); ++cell) {
      variance[cell] *= HasOutline(pilot, cell) ? on_outlines : elsewhere;
    }
  }
}

}  // namespace residua
