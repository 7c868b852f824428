// The faces of a BVH that is too small for a tree.
#pragma once

#include <vector>

#include "core/render/shape.h"

namespace residua {

// A triangle, or two that make a parallelogram. A point of its plane, less the corner, has its
// place along the two edges as its products with `to_s` and `to_t`.
struct ListedFace {
  // In a triangle's code: which vertex of the face is its second, and its third.
  enum Role : uint8_t { kApex, kEndOfS, kEndOfT };
  static constexpr int kRoleBits = 2;
  static constexpr int kCodeBits = 16;

  glm::vec3 corner, normal, to_s, to_t;
  float most_sum;  // Of s and t: 1 for a triangle, else 2.
  uint32_t object;
  // The code of the triangle at the corner, and above it that of the one beyond s + t = 1. A code
  // has the two roles, and above them the triangle's index.
  uint32_t codes;
};

// No shape may have more than 4,096 triangles.
std::vector<ListedFace> ListFaces(const std::vector<Shape>& shapes);

}  // namespace residua
