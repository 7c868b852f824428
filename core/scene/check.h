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
void CheckImageBytes(uint64_t total);

// Also scales each vertex's joint weights to sum to one, and empties the arrays of morph targets
// that are all zero.
void CheckMesh(Mesh& mesh);

// The number of objects and triangles.
void CheckSceneSize(const Scene& scene);

// The meshes, images, objects and environment.
void CheckScene(Scene& scene);

// The state on its own and against the scene, without visiting any vertices; and its parts.
void CheckState(const Scene& scene, const FrameState& state);
void CheckMaterial(const Scene& scene, const Material& material);
void CheckObject(const Mesh& mesh, const ObjectState& object, size_t materials);
void CheckJoints(const std::vector<glm::dmat4>& joints);
void CheckVisibility(const Visibility& visibility);
void CheckLight(const PunctualLight& light);
void CheckCamera(const Camera& camera);

// What CheckState leaves out: that an object's joints and baked vertices fit its mesh.
size_t JointsNeeded(const Mesh& mesh);
void CheckJointCount(size_t needed, size_t joints);
void CheckBaked(const Mesh& mesh, const BakedVertices& baked);

}  // namespace residua
