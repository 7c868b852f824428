// The promises of scene.h and state.h, enforced. A broken one throws a Refusal.
#pragma once

#include <cstdint>

#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

// Whether every number is finite, and within limits::kCoordinate.
bool InReach(const glm::dvec3& point);
bool InReach(const glm::dmat4& matrix);

void CheckImageSize(uint64_t width, uint64_t height);

// Also scales each vertex's joint weights to sum to one, and empties the arrays of morph targets
// that are all zero.
void CheckMesh(Mesh& mesh);

// The number of objects and triangles.
void CheckSceneSize(const Scene& scene);

// The meshes, images, objects and environment.
void CheckScene(Scene& scene);

// The state on its own and against the scene, without visiting any vertices.
void CheckState(const Scene& scene, const FrameState& state);

void CheckJointIndices(const Mesh& mesh, size_t joints);

// That the object's joints and baked vertices fit its mesh.
void CheckDeformation(const Mesh& mesh, const ObjectState& object);

}  // namespace residua
