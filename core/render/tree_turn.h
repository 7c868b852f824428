// A BVH's boxes are square to its axes, and fit a room badly that is not. Such a set's tree is
// built in turned coordinates, and each ray is turned on its way in.
#pragma once

#include <optional>
#include <span>

#include "core/render/shape.h"

namespace residua {

// About one of the world's axes, whose coordinate stays exact.
struct TreeTurn {
  glm::vec3 operator()(const glm::vec3& v) const { return matrix * v; }

  glm::mat3 matrix;
};

// The turn that makes most of the walls square, unless they are so already or there are none.
std::optional<TreeTurn> FindTreeTurn(std::span<const Shape> shapes);

}  // namespace residua
