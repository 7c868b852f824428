// What a ray from the camera sees, for the layers that compositors and denoisers use.
#pragma once

#include <cstdint>
#include <glm/vec3.hpp>

namespace residua {

struct FirstHit {
  uint32_t object = ~0U;  // All ones for a miss, and then the rest is zero.
  float depth = 0;        // Along the view's axis.
  glm::vec3 normal{0};    // The shading normal, on the camera's side.
  glm::vec3 albedo{0};
};

// The same, seen through mirrors and glass.
struct Guide {
  glm::vec3 albedo{0};
  glm::vec3 normal{0};
};

}  // namespace residua
