// What a few paths from the camera found, before anything is known of the shot.
#pragma once

#include <glm/mat3x3.hpp>
#include <glm/vec3.hpp>
#include <span>
#include <vector>

#include "core/render/shape.h"

namespace residua {

struct PilotVertex {
  glm::vec3 position;
  glm::vec3 normal;  // The triangle's, on the side that the path came from.
};

// A ray from a surface that reached the sky.
struct Escape {
  glm::vec3 origin;
  glm::vec3 direction;
  float weight;
};

struct PilotPaths {
  std::vector<PilotVertex> vertices;
  std::vector<Escape> escapes;
};

// An orthonormal basis to which as many of the surfaces as possible are square: a room's floor and
// walls, however it is turned. `point * axes` is in that basis, and `axes * point` out of it.
glm::mat3 FindRoomAxes(std::span<const PilotVertex> vertices);

// The box along `axes` that the vertices fill, but for the few that strayed outside. There must be
// some.
Box RoomOf(std::span<const PilotVertex> vertices, const glm::mat3& axes);

}  // namespace residua
