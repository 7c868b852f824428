// The openings through which the sky lights a room, learned from paths that left the scene.
//
// A poor guess costs time but adds no bias: part of the sky's samples ignore the portals.
#pragma once

#include <glm/vec3.hpp>
#include <span>
#include <vector>

namespace residua {

// A rectangle that is square to an axis.
struct Portal {
  glm::vec3 corner, edge1, edge2;
  glm::vec3 outward;
  float area;
  float weight;  // How much of the picture's light came through it.
};

inline constexpr size_t kMostPortals = 8;

// A ray from a surface that reached the sky.
struct Escape {
  glm::vec3 origin;
  glm::vec3 direction;
  float weight;
};

// What paths from the camera found.
struct PilotPaths {
  std::vector<glm::vec3> vertices;
  std::vector<Escape> escapes;
};

// Empty where the sky is easy to find without them.
std::vector<Portal> FindPortals(const PilotPaths& pilot);

}  // namespace residua
