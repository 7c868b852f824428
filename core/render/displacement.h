// Moves a shape's vertices as its material's graph says.
#pragma once

#include "core/render/shape.h"

namespace residua {

// The shape must not be placed. Vertices that lie together move together, so that a seam of the UV
// map or of the normals does not open.
std::shared_ptr<const Vertices> Displaced(const Shape& shape);

}  // namespace residua
