// A hierarchy over the lamps, for choosing one by what it may give to a point.
#pragma once

#include <cstdint>
#include <glm/vec3.hpp>
#include <span>
#include <vector>

namespace residua {

// Where some lamps are, and which way they face.
struct LampBounds {
  glm::vec3 lower{0};
  glm::vec3 upper{0};
  glm::vec3 axis{0, 0, 1};
  double spread = 0;     // The largest angle from the axis to a normal.
  double intensity = 0;  // Toward the brightest direction.
};

struct LightNode {
  static constexpr uint32_t kLeaf = 1U << 31;
  // Its children are so alike, as a rectangle's halves are, that their shares alone decide.
  static constexpr uint32_t kAlike = 1U << 30;

  glm::vec3 center{0};
  float radius_squared = 0;
  glm::vec3 axis{0, 0, 1};
  float cos_spread = 1;
  float sin_spread = 0;
  float share = 0;  // Of its parent's intensity.
  // The first of its two children, which are neighbours, perhaps plus kAlike; or kLeaf plus a lamp.
  uint32_t next = 0;
};

struct LightTree {
  std::vector<LightNode> nodes;  // The root is first. Empty if no lamp shines.
  // For each lamp, the turns from the root to it, from the lowest bit up.
  std::vector<uint32_t> trails;
};

// Lamps of no intensity are left out.
LightTree BuildLightTree(std::span<const LampBounds> lamps);

}  // namespace residua
