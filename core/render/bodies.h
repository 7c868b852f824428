// What a random walk under a surface can leave by. A *body* is the objects of one name and one
// transform, as the parts of a mesh with several materials are. The walk passes through all else.
#pragma once

#include <mutex>

#include "core/render/bvh.h"

namespace residua {

// The last tree that was built around a shape, which the next state may well use too.
struct BodyCache {
  std::mutex mutex;
  std::shared_ptr<const Bvh> bvh;
};

// For each object that has kSubsurface, the tree of its body. Empty if none has. Shapes that share
// their vertices are too many for a tree each, and count as one body.
absl::StatusOr<BvhList> FindBodies(const Device& device, const Scene& scene,
                                   const FrameState& state, std::span<const Shape* const> shapes);

}  // namespace residua
