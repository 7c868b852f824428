// Whether a camera's clip planes cut anything. Nearly every camera has them, and in most shots they
// make no difference to the picture.
#pragma once

#include <cstdint>
#include <vector>

#include "core/scene/pose.h"

namespace residua {

// The scene must outlive it. Safe to use from many threads.
class ClipTest {
 public:
  // Whether some surface within the field of view lies before the near plane, or beyond the far.
  struct Cuts {
    bool near = false;
    bool far = false;
  };

  // `aspect_ratio` is the picture's width over its height, or zero for a view of any width.
  ClipTest(const Scene& scene, double aspect_ratio);

  // Sets those of `cuts` that hold for this object.
  void AddCuts(const FrameState& state, uint32_t object, Cuts& cuts) const;

 private:
  struct BoundedMesh {
    MeshBounds whole;
    std::vector<Bounds> runs;  // Around each run of consecutive triangles, unposed.
  };

  bool InViewBetween(const FrameState& state, uint32_t object, double from, double to) const;

  const Scene& scene_;
  double aspect_ratio_;
  std::vector<BoundedMesh> meshes_;
};

}  // namespace residua
