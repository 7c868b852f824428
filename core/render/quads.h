// A mesh's triangles two at a time, as Embree's quads.
//
// In its robust mode Embree makes its better tree, which splits primitives, for quads alone. A quad
// (v0, v1, v2, v3) is the triangles (v0, v1, v3) and (v2, v3, v1), and need not be flat.
#pragma once

#include <span>

#include "core/render/shape.h"

namespace residua {

class Quads {
 public:
  // Pairs each triangle with the next, if they share an edge.
  explicit Quads(std::span<const glm::uvec3> triangles);

  // One for each triangle, so that a quad has the number of its first. The second's is out of
  // range, and Embree skips it.
  const std::vector<glm::uvec4>& corners() const { return corners_; }

  // Embree's u and v run from v0 on the first triangle, and 1 - u and 1 - v from v2 on the second.
  ShapePoint OnTriangle(const ShapePoint& on_quad) const {
    const auto [quad, u, v] = on_quad;
    // Without a branch, which would wait for memory and then guess wrong.
    const uint32_t second = turns_[quad] / kPaired & static_cast<uint32_t>(u + v > 1);
    const uint32_t triangle = quad + second;
    const float s = std::abs(static_cast<float>(second) - u);
    const float t = std::abs(static_cast<float>(second) - v);
    const std::array<float, 4> weights{s, t, std::abs(1 - s - t), s};
    const uint32_t first = (3 - turns_[triangle] % kPaired) % 3;
    return {triangle, weights[first], weights[first + 1]};
  }

 private:
  static constexpr uint8_t kPaired = 4;

  std::vector<glm::uvec4> corners_;
  // For each triangle: which of its corners is v0, or v2. The first of a pair has kPaired too.
  std::vector<uint8_t> turns_;
};

}  // namespace residua
