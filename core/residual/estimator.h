// What the tracer asks of a way to estimate an image or a residual.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/render/tally.h"
#include "core/residual/change.h"
#include "core/residual/effort.h"
#include "core/residual/slices.h"

namespace residua {

struct Splat {
  uint32_t pixel = 0;
  glm::vec3 light{0};
  uint32_t layer = 0;  // Of three channels each.
  // The square of the light times this is what it adds to the variance of one path from the camera,
  // were there no other technique. Zero where that is not known.
  float rarity = 0;
};

// Paths `first` and after of a sequence of random numbers.
struct PathRange {
  uint32_t sequence = 0;
  uint32_t first = 0;
  uint32_t count = 0;
};

// It holds one thread's working memory. Techniques are numbered as in techniques.h.
class Estimator {
 public:
  virtual ~Estimator() = default;

  // Adds each sample's estimate of its pixel to the tally of the same index. A residual has one
  // view.
  virtual void TraceFromCamera(int /*technique*/, int /*view*/,
                               std::span<const PixelSample> /*samples*/,
                               std::span<Tally> /*tallies*/) {}

  // Appends what the paths add to the picture, already divided by the technique's number of
  // paths. Returns their cost in rays.
  virtual double TraceSplats(int /*technique*/, PathRange /*paths*/,
                             std::vector<Splat>& /*splats*/) {
    return 0;
  }
};

// What a pass is about. It outlives its estimators.
struct Subject {
  v1::Estimator estimator = v1::ESTIMATOR_UNSPECIFIED;
  // For plain path tracing. Each view gets a film.
  const World* world = nullptr;
  std::span<const View> views;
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
