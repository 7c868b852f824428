// The openings through which the sky lights a room, learned from paths that left the scene.
//
// A poor guess costs time but adds no bias: part of the sky's samples ignore the portals.
#pragma once

#include <vector>

#include "core/render/pilot_paths.h"

namespace residua {

// A rectangle in a wall, the floor or the ceiling.
struct Portal {
  glm::vec3 corner, edge1, edge2;
  glm::vec3 outward;
  float area;
  float weight;  // How much of the picture's light came through it.
};

inline constexpr size_t kMostPortals = 8;

// Empty where the sky is easy to find without them.
std::vector<Portal> FindPortals(const PilotPaths& pilot);

}  // namespace residua
