// What the planner and the tracer agree on: each estimator's techniques, and a pilot's film.
#pragma once

#include <algorithm>
#include <cstddef>

#include "core/contract/path_techniques.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// An estimator's image is the sum of its techniques'. Those that start at the camera come first,
// and can be given their own number of paths in each pixel. The others splat where they land.
struct TechniqueCounts {
  int from_camera = 1;
  int splatting = 0;

  int total() const { return from_camera + splatting; }
};

// The techniques of `first-change`.
enum FirstChangeTechnique : uint8_t {
  kSeen,        // From the camera, where its own ray meets the change.
  kPrefix,      // From the camera, by way of the static set.
  kFromChange,  // From a point of the change.
  kFromLight,   // From a light, through a point of the change.
};

// ESTIMATOR_UNSPECIFIED is plain path tracing.
inline TechniqueCounts TechniquesOf(v1::Estimator estimator) {
  if (estimator == v1::ESTIMATOR_FIRST_CHANGE) return {2, 2};
  if (estimator == v1::ESTIMATOR_DYNAMIC_PATHS) return {0, kPathTechniques};
  return {1, 0};
}

// Whether a pass's sample map may end with the limits of fireflies. These passes have few paths in
// a pixel, so their fireflies are far brighter than those of plain frames.
inline bool SpreadsFireflies(v1::Role role, v1::Estimator estimator) {
  return estimator == v1::ESTIMATOR_FIRST_CHANGE || role == v1::ROLE_MOVING_LIGHTS;
}

// A pilot's film has these channels for each technique. Each is a sum over the cell's pixels.
enum PilotChannel : uint8_t {
  kPilotMean = 0,  // RGB.
  // RGB, of one plain path. For a residual's path from the camera it is the mean square, which is
  // what counts where pixels are skipped. For a technique that splats, it is what a plain path
  // would get from the light that the new state gains: see Splat. But for kFromLight it counts
  // *sightings*: points of the change that the camera sees.
  kPilotVariance = 3,
  // RGB, from the difference of two runs: less by what stratification gains. For a technique that
  // splats, as if it had one path in all.
  kPilotRunVariance = 6,
  kPilotRays = 9,  // Of one path. A splatting technique's stands in the first cell.
  kPilotChannels = 10,
};

// A plain pilot has these after them, which see dark pixels beside bright ones. A pixel's weight
// comes from the mean of its own paths.
enum PlainPilotChannel : uint8_t {
  kPilotPixels = kPilotChannels,  // How many pixels the traced ones stand for.
  kPilotWeight,
  kPilotError,  // The weighted variance of one path.
  kPlainPilotChannels,
  // Two more for ROLE_UNSHARED: how many of its rays met a mirror or glass, and the variance of
  // whether one's hit is shared.
  kPilotSharpHits = kPlainPilotChannels,
  kPilotSharedVariance,
  kUnsharedPilotChannels,
};

inline int PilotChannelsOf(v1::Estimator estimator) {
  return estimator == v1::ESTIMATOR_UNSPECIFIED ? kPlainPilotChannels
                                                : kPilotChannels * TechniquesOf(estimator).total();
}

// The pilot of a shared pass has these in each cell of each view. They are sums over its splats,
// each of which brings the light L with the weight w. It casts two rays into a key's pixel.
enum SharedPilotChannel : uint8_t {
  kSumOfLight = 0,        // RGB: w L
  kSumOfSpreads = 3,      // RGB, where the view sees both hits: w_1 w_2 (L_1 - L_2)^2
  kSumOfPairWeights = 6,  // There: 2 w_1 w_2
  kSumOfSquaredWeights = 7,
  kSharedRays = 8,  // The cost of the whole pass stands in the first cell.
  kSharedPilotChannels = 9,
};

// The views that a plate's shared paths may start from. Every ray asks them all.
inline constexpr size_t kMostKeys = 17;

// A film of either half of a plate: RGB, and the part of the pixel whose first hits are shared.
inline constexpr int kSharingChannels = 4;

// What turns one channel's variance into its part of a pixel's relMSE.
inline float ErrorWeight(float brightness) {
  return 1 / (3 * (std::min(brightness * brightness, 1e30F) + 0.01F));
}

// Square cells over a picture. Those at the right and bottom edges may be cut off.
struct CellGrid {
  int width = 0;  // Of the picture.
  int height = 0;
  int cell_size = 1;

  int columns() const { return (width + cell_size - 1) / cell_size; }
  int rows() const { return (height + cell_size - 1) / cell_size; }
  size_t cells() const { return static_cast<size_t>(columns()) * rows(); }
  size_t pixels() const { return static_cast<size_t>(width) * height; }
  size_t CellOf(int x, int y) const {
    return static_cast<size_t>(y / cell_size) * columns() + x / cell_size;
  }
  int PixelsIn(size_t cell) const {
    const int x = static_cast<int>(cell % columns()) * cell_size;
    const int y = static_cast<int>(cell / columns()) * cell_size;
    return std::min(cell_size, width - x) * std::min(cell_size, height - y);
  }
};

}  // namespace residua
