// Reading what a pilot measured.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/plan/statistics/cell_map.h"

namespace residua {

// Means over each cell's pixels, as in PilotChannel.
struct TechniqueStats {
  ColorMap mean;
  ColorMap variance;
  ColorMap run_variance;
  CellMap rays;           // Of a path from the camera.
  double splat_rays = 0;  // Of a path that splats.
  CellMap paths;          // That the pilot traced from the camera, in each pixel.
};

struct PilotStats {
  int from_camera = 0;
  std::vector<TechniqueStats> techniques;
  // Of a plain pilot, which may trace few pixels: the share of each cell that they stand for.
  // Like the maps above, those below are sums over that share, without any gain.
  CellMap traced;
  CellMap pixel_weight;
  CellMap pixel_error;
  // Of ROLE_UNSHARED alone.
  CellMap sharp_hits;
  CellMap shared_variance;
};

// It leaves `paths` empty.
absl::StatusOr<PilotStats> DecodePilot(const std::string& bytes, v1::Estimator estimator,
                                       const CellGrid& grid);

// What turns a variance into relMSE in a picture of this brightness: for each channel,
// gain / (3 (brightness^2 + 0.01)).
ColorMap ErrorWeights(const ColorMap& brightness, float gain);

// One, or more for a picture so dim that its errors would fall below the planner's floors.
float GainFor(const ColorMap& brightness, const CellGrid& grid);

// The sum over the channels of the products.
CellMap Weighted(const ColorMap& variance, const ColorMap& weights);
CellMap Total(const ColorMap& map);

}  // namespace residua
