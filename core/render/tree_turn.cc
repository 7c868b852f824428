#include "core/render/tree_turn.h"

#include <array>
#include <complex>
#include <glm/geometric.hpp>

namespace residua {
namespace {

// Of the set's area, that which agrees on the turn. Round things and heaps agree on none.
constexpr double kLeastShareOfWalls = 0.2;
// In radians. Less costs the rays nothing.
constexpr double kLeastTurn = 0.02;

}  // namespace

// About an axis, a normal is the complex number n of its other two coordinates. Walls that are
// square to each other have the same n^4, so the sum of area n^4 points at four times their angle.
std::optional<TreeTurn> FindTreeTurn(std::span<const Shape> shapes) {
  std::array<std::complex<double>, 3> sums;
  double total = 0;
  for (const Shape& shape : shapes) {
    if (shape.placement || shape.has_strands()) return std::nullopt;
    for (const glm::uvec3& corners : std::span(shape.triangles, shape.mesh->triangles.size())) {
      const glm::dvec3 a = shape.points[corners.x].position;
      const glm::dvec3 normal = glm::cross(glm::dvec3(shape.points[corners.y].position) - a,
                                           glm::dvec3(shape.points[corners.z].position) - a);
      const double area = glm::length(normal);
      if (!(area > 0)) continue;
      total += area;
      const glm::dvec3 unit = normal / area;
      for (int axis = 0; axis < 3; ++axis) {
        const std::complex n(unit[(axis + 1) % 3], unit[(axis + 2) % 3]);
        sums[axis] += area * (n * n) * (n * n);
      }
    }
  }
  for (int axis = 0; axis < 3; ++axis) {
    const double angle = std::arg(sums[axis]) / 4;
    if (std::abs(sums[axis]) <= kLeastShareOfWalls * total || std::abs(angle) < kLeastTurn)
      continue;
    const int first = (axis + 1) % 3;
    const int second = (axis + 2) % 3;
    glm::mat3 matrix(1);
    matrix[first][first] = matrix[second][second] = static_cast<float>(std::cos(angle));
    matrix[second][first] = static_cast<float>(std::sin(angle));
    matrix[first][second] = -matrix[second][first];
    return TreeTurn{matrix};
  }
  return std::nullopt;
}

}  // namespace residua
