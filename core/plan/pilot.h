// Reading what a pilot measured.
#pragma once

#include <array>

#include "core/plan/round.h"

namespace residua {

using ColorField = std::array<Field, 3>;

// Means over each cell's pixels, as in PilotChannel.
struct TechniqueStats {
  ColorField mean;
  ColorField variance;
  ColorField run_variance;
  Field rays;             // Of a path from the camera.
  double splat_rays = 0;  // Of a path that splats.
  Field paths;            // That the pilot traced from the camera, in each pixel.
};

struct PilotStats {
  int from_camera = 0;
  std::vector<TechniqueStats> techniques;
  // Of a plain pilot, as in PlainPilotChannel and without any gain. Zero where it traced nothing.
  Field pixel_weight;
  Field pixel_error;
};

absl::StatusOr<PilotStats> ReadPilot(const v1::Pass& pass, const Round& round);

// The same, for a pilot's film from anywhere. It leaves `paths` empty.
absl::StatusOr<PilotStats> DecodePilot(const std::string& bytes, v1::Estimator estimator,
                                       const CellGrid& grid);

// What turns a variance into relMSE in a picture of this brightness: for each channel,
// gain / (3 (brightness^2 + 0.01)).
ColorField ErrorWeights(const ColorField& brightness, float gain);

// One, or more for a picture so dim that its errors would fall below the planner's floors.
float GainFor(const ColorField& brightness, const CellGrid& grid);

// The sum over the channels of the products.
Field Weighted(const ColorField& variance, const ColorField& weights);
Field Total(const ColorField& field);

}  // namespace residua
