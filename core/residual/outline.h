// The *outline* of a changed set is what a ray must meet before the set can matter to it.
//
// For most shapes that is the shape. Strands are too fine to choose points on, and a volume stops
// no ray, so each has a *hull* in its place: a closed surface of cubes around all of it. A ray that
// meets a hull is forked, and the kernel then finds what it really hits in each state.
#pragma once

#include "core/render/bvh.h"

namespace residua {

class Hull {
 public:
  explicit Hull(const Shape& shape);

  bool Contains(glm::vec3 point) const;
  // It has the object of the shape that it is around.
  Shape Surface(const Shape& around) const;

 private:
  enum class Cell : uint8_t { kEnclosed, kTouched, kOutside };

  size_t PlaceOf(glm::ivec3 cell) const {
    return (static_cast<size_t>(cell.x) * cells_.y + cell.y) * cells_.z + cell.z;
  }
  bool InRange(glm::ivec3 cell) const;
  void Flood();

  // The outermost cells are all outside.
  glm::vec3 lower_{0};
  glm::vec3 side_{0};
  glm::ivec3 cells_{0};
  std::vector<Cell> kinds_;
};

inline bool IsHull(const Shape& shape) { return shape.owned_material == nullptr; }

struct Outline {
  BvhList bvhs;
  std::vector<Hull> hulls;
  // Around each hull, and around each medium that needs none since its surface stops every ray.
  std::vector<Box> rooms;
  // Whether a medium is in a mesh that is not closed, so that nothing bounds it.
  bool leaks = false;
};

absl::StatusOr<Outline> OutlineOf(const Device& device, const BvhList& set);

}  // namespace residua
