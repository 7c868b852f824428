// Tangents for meshes that have a normal map and came without them.
#pragma once

#include "core/scene/scene.h"

namespace residua {

// Duplicates each vertex that cannot have one tangent: where mirrored parts of the UV set meet, and
// everywhere in a flat-shaded mesh.
void SplitForTangents(int uv_set, Mesh& mesh);

// As in MikkTSpace, which glTF names: each triangle's direction of rising u is projected into the
// plane of the vertex's normal and weighted by the angle of the corner. The bitangent points up
// the image, which is towards falling v. Both do nothing to a mesh that lacks the UV set.
void GenerateTangents(int uv_set, Mesh& mesh);

}  // namespace residua
