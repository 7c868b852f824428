// What the tracer asks of a way to estimate an image or a residual.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/render/tally.h"
#include "core/residual/change.h"
#include "core/residual/effort.h"
#include "core/residual/sharing/sharing.h"
#include "core/residual/slices.h"

namespace residua {

struct Splat {
  uint32_t pixel = 0;
  glm::vec3 light{0};
  uint32_t layer = 0;  // Of three channels each.
  // The square of the light times this is what it adds to the variance of one path from the camera,
  // were there no other technique. Zero where that is not known.
  float rarity = 0;
  // Of kFromChange: its line's place in the PathRange, and the set that the line was drawn through.
  uint32_t path = 0;
  bool from_ghost = false;
};

// The bits to flip in the two random numbers of a line's direction.
struct LineTurn {
  uint32_t x = 0;
  uint32_t y = 0;
};

// Paths `first` and after of a sequence of random numbers.
struct PathRange {
  uint32_t sequence = 0;
  uint32_t first = 0;
  uint32_t count = 0;
  // For kFromChange: none, or `count`. The paths are then all `first`, each with its turn.
  std::span<const LineTurn> turns;
};

// It holds one thread's working memory. Techniques are numbered as in techniques.h.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Adds each sample's estimate of its pixel to the tally of the same index.
  virtual void TraceFromCamera(int /*technique*/, std::span<const PixelSample> /*samples*/,
                               std::span<Tally> /*tallies*/) {}

  // With a Sharing: those of the last call's samples whose first hits are shared.
  virtual std::span<const size_t> shared_samples() const { return {}; }
  // And those of them whose directions nearly all were not, as on a mirror or glass.
  virtual std::span<const size_t> sharp_samples() const { return {}; }

  // Appends what the paths add to the picture, already divided by the technique's number of
  // paths. Returns their cost in rays.
  virtual double TraceSplats(int /*technique*/, PathRange /*paths*/,
                             std::vector<Splat>& /*splats*/) {
    return 0;
  }

  // For a pilot: appends the pixel of each of some points of the change that the camera sees.
  // Returns their cost in rays.
  virtual double FindSightings(PathRange /*points*/, std::vector<uint32_t>& /*pixels*/) {
    return 0;
  }
};

// What a pass is about. It outlives its estimators.
struct Subject {
  v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED;
  // For plain path tracing. With `sharing` it leaves out what shared paths bring.
  const World* world = nullptr;
  View view;
  const Sharing* sharing = nullptr;
  const Change* change = nullptr;  // For a residual.
  const Effort* effort = nullptr;
  Slice slice;  // The part of the effort that falls to this instant.
  // For `dynamic-paths`.
  bool path_mapping = true;
  bool technique_layers = false;
};

// For the best instruction set that this processor has.
std::unique_ptr<Estimator> MakeEstimator(const Subject& subject);

}  // namespace residua
