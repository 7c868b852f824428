// What differs between two states of one scene.
#pragma once

#include <cstdint>
#include <vector>

#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

// The sets hold indices into Scene::objects, in rising order. An object whose material alone
// changed is in both.
struct StateDiff {
  // Visible in the new state, and moved, deformed, new, or of a changed material or visibility.
  std::vector<uint32_t> dynamic;
  // Visible in the old state, and changed or gone since.
  std::vector<uint32_t> ghost;
  // Visible in both, and the same.
  std::vector<uint32_t> unchanged;
  bool camera_changed = false;
  // A punctual light differs, or an object of either set emits.
  bool lights_changed = false;

  bool identical() const {
    return dynamic.empty() && ghost.empty() && !camera_changed && !lights_changed;
  }
};

// Whether both states put every vertex of the mesh in the same place. Joints and morph targets
// that move none of them do not count.
bool SamePose(const Mesh& mesh, const ObjectState& a, const ObjectState& b);

StateDiff Diff(const Scene& scene, const FrameState& before, const FrameState& after);

}  // namespace residua
