// What the pilot of one of a tour's plates measured, before any tint.
#pragma once

#include "core/plan/statistics/pilot.h"

namespace residua {

// In one view. A plate's effort is its rays for each pixel: of each key, if it is shared.
struct PlateNoise {
  ColorMap mean;
  ColorMap variance;  // At an effort of one.
};

struct PlatePilot {
  const PlateNoise& In(size_t view) const { return views[views.size() > 1 ? view : 0]; }

  std::vector<PlateNoise> views;  // One, if the camera stands.
  double rays = 0;                // In all, at an effort of one.
};

// From a ROLE_SHARED of that `effort`.
absl::StatusOr<PlatePilot> DecodeSharedPilot(const std::string& bytes, double effort,
                                             const CellGrid& grid);

PlatePilot AsPlatePilot(const PilotStats& plain, const CellGrid& grid);

}  // namespace residua
