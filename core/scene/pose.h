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
  std::vector<float> radii;         // Of strands.
  // Each is empty unless a morph target changes it, and the mesh's own then holds. `uv_sets` has
  // all of the mesh's sets or none.
  std::vector<glm::vec4> colors;
  std::vector<std::vector<glm::vec2>> uv_sets;
  // The transform mirrors, so the triangles are clockwise from the front.
  bool mirrored = false;
};

// Whether the transform leaves no surface any area, as a scale of zero does.
bool Collapses(const glm::dmat4& to_world);

// The rotation and translation that keep the directions of the transform's Z and, as nearly as can
// be, its Y. This is how a camera or a light follows a scaled node.
glm::dmat4 WithoutScale(const glm::dmat4& to_world);

// Morphs, skins and transforms. `origin` is subtracted before rounding to single precision.
PosedMesh Pose(const Mesh& mesh, const ObjectState& state, const glm::dvec3& origin);

// Where that puts one vertex, in the world.
glm::dvec3 PoseVertex(const Mesh& mesh, const ObjectState& state, size_t vertex);

struct Bounds {
  glm::dvec3 lower{std::numeric_limits<double>::infinity()};
  glm::dvec3 upper{-std::numeric_limits<double>::infinity()};

  bool empty() const { return lower.x > upper.x; }
  void Add(const glm::dvec3& point);
  void Add(const Bounds& other);
};

// Bounds a mesh in any pose without visiting its vertices again. The box is not the tightest.
class MeshBounds {
 public:
  explicit MeshBounds(const Mesh& mesh);

  Bounds In(const ObjectState& state) const;

 private:
  Bounds whole_;
  std::vector<Bounds> displacements_;  // Of each morph target.
  std::vector<Bounds> by_joint_;       // Of the vertices that each joint moves.
};

// A box around the visible objects.
Bounds BoundsOf(const Scene& scene, const FrameState& state);

}  // namespace residua
