// Checks and reads sparse voxels.
#pragma once

#include "core/scene/scene.h"

namespace residua {

// Throws a Refusal, or else builds the grid's table of blocks.
void CompleteGrid(Grid& grid);

// At a point in the grid's coordinates. A grid of one channel gives a grey.
glm::vec3 ValueAt(const Grid& grid, glm::vec3 point);

}  // namespace residua
