// What became of each object between two states.
#pragma once

#include <vector>

#include "core/scene/diff.h"

namespace residua {

enum class ObjectEdit : uint8_t {
  kNone,
  kMaterial,  // It stayed where it was.
  kMoved,     // Or scaled, or deformed.
  kOneSided,  // It appeared or vanished.
};

struct ObjectEdits {
  std::vector<ObjectEdit> objects;
  // If not, the same rays are stopped in both states, and no path needs a ghost to be found.
  bool need_ghosts = false;
};

ObjectEdits SortEdits(const Scene& scene, const FrameState& before, const FrameState& after,
                      const StateDiff& diff);

}  // namespace residua
