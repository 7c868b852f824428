// Tangents for meshes whose material needs them, and that came without.
#pragma once

#include "core/scene/scene.h"

namespace residua {

bool HasUvSet(const Mesh& mesh, int uv_set);

// Duplicates each vertex that cannot have one tangent: where mirrored parts of the UV set meet, and
// everywhere in a flat-shaded mesh.
void SplitForTangents(int uv_set, Mesh& mesh);

// As in MikkTSpace, which glTF names: each triangle's direction of rising u is projected into the
// plane of the vertex's normal and weighted by the angle of the corner. The bitangent points up
// the image, which is towards falling v. Both do nothing to a mesh that lacks the UV set.
void GenerateTangents(int uv_set, Mesh& mesh);

// The same for any vertices of these triangles. `normals` is empty for flat shading.
std::vector<glm::vec4> TangentsOf(const std::vector<glm::uvec3>& triangles,
                                  const std::vector<glm::vec3>& positions,
                                  const std::vector<glm::vec3>& normals,
                                  const std::vector<glm::vec2>& uvs);

}  // namespace residua
