// From an object's state to its vertices in the world.
#pragma once

#include <limits>
#include <vector>

#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

// The vertex arrays that posing changes. The others are the mesh's own.
struct PosedMesh {
  std::vector<glm::vec3> positions;
  std::vector<glm::vec3> normals;   // Of unit length or zero; empty for flat shading.
  std::vector<glm::vec4> tangents;  // The sign allows for mirroring.
  // The transform mirrors, so the triangles are clockwise from the front.
  bool mirrored = false;
};

// Morphs, skins and transforms. `origin` is subtracted before rounding to single precision.
PosedMesh Pose(const Mesh& mesh, const ObjectState& state, const glm::dvec3& origin);

struct Bounds {
  glm::dvec3 lower{std::numeric_limits<double>::infinity()};
  glm::dvec3 upper{-std::numeric_limits<double>::infinity()};

  bool empty() const { return lower.x > upper.x; }
};

// A box around the visible objects.
Bounds BoundsOf(const Scene& scene, const FrameState& state);

}  // namespace residua
