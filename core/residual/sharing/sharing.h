// One path for many views, after Méndez-Feliu, Sbert and Szirmay-Kalos, "Reusing frames in camera
// animation", 2006. docs/sharing.md has the whole of the mathematics.
//
// View k's light from a first hit x and a direction w is split by a share a in [0, 1]:
//   shared:    a f_k(x, w) L(x, w)          from paths that start at a few key views
//   unshared:  (1 - a) f_k(x, w) L(x, w)    from the view's own paths
// The share is one where the keys sample (x, w) about as densely as k would, and falls to zero with
// their density. So what they cannot find, or find seldom, is left to the view.
#pragma once

#include <vector>

#include "core/contract/techniques.h"
#include "core/render/world.h"

namespace residua {

// A v1::Sharing at one instant of the shutter.
struct Sharing {
  const World* world = nullptr;
  std::vector<View> keys;  // With box filters.
  std::vector<View> views;
  uint32_t bounces = 1;
  bool one_point = false;
  // With `one_point`: no view's near plane lies further from it, within the picture.
  float near_reach = 0;
  // For each object, whether a first hit on it can serve another view than its own.
  std::vector<bool> shareable;
};

// What a shared path adds to a pixel of one view is `weight` times `light`. In expectation a
// pixel's weights add up to the part of it whose first hits are shared.
struct SharedSplat {
  uint32_t sample;
  uint16_t x, y;
  float weight;
  glm::vec3 light;
};

// It holds one thread's working memory.
class SharedPaths {
 public:
  virtual ~SharedPaths() = default;

  // Appends to each view's splats, as if each key had one ray in each pixel. Each sample's
  // bounces are multiplied by its scale. Returns the cost.
  virtual double Trace(const Sharing& sharing, size_t key, std::span<const PixelSample> samples,
                       std::span<const float> scales,
                       std::span<std::vector<SharedSplat>> splats) = 0;
};

// The world must outlive it. `offset` is a time while the shutter is open.
Sharing MakeSharing(const Stage& stage, const World& world, const v1::Pass& pass, double offset);

}  // namespace residua
