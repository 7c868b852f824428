// How far from a triangle a ray must start so as not to hit it.
#pragma once

#include <glm/common.hpp>
#include <glm/geometric.hpp>

namespace residua {

// Rounding moves a point off its triangle in proportion to the coordinates that the normal has a
// part in. So a vast level floor gets a tiny clearance, and what stands on it keeps its shadow.
inline constexpr float kClearanceAlongNormal = 0x1p-19F;
// And a little in proportion to all of them, for a plane through the origin.
inline constexpr float kClearanceOverall = 0x1p-24F;
// More where a tree is turned, which rounds its vertices and rays again, and mixes their
// coordinates.
inline constexpr float kClearanceIfTurned = 0x1p-21F;

inline float Clearance(glm::vec3 a, glm::vec3 b, glm::vec3 c, glm::vec3 normal,
                       float overall = kClearanceOverall) {
  const glm::vec3 extent = glm::max(glm::abs(a), glm::max(glm::abs(b), glm::abs(c)));
  return glm::dot(kClearanceAlongNormal * glm::abs(normal) + overall, extent);
}

}  // namespace residua
