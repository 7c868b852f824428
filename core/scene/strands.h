// Checks a mesh's strands, and works out what follows from them.
#pragma once

#include "core/scene/scene.h"

namespace residua {

// Throws a Refusal. The positions must have been checked.
void CompleteStrands(Mesh& mesh);

// Each strand has one vertex more than it has segments.
inline uint32_t StrandOf(const Mesh& mesh, uint32_t segment) {
  return mesh.triangles[segment].x - segment;
}

}  // namespace residua
