#include "core/render/portals.h"

#include <algorithm>
#include <array>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <glm/vector_relational.hpp>

namespace residua {
namespace {

// Each wall of the room is looked at in this many squares each way.
constexpr int kWallSquares = 48;
constexpr size_t kFewestEscapes = 100;
// Where more of the bounces than this reach the sky, the scene is out of doors.
constexpr double kMostEscapes = 0.4;

// Squares of a wall, the last included.
struct Opening {
  int wall = 0;  // Twice its axis, plus one for the upper side.
  glm::ivec2 first{kWallSquares};
  glm::ivec2 last{0};
  float weight = 0;
};

using Wall = std::array<std::array<float, kWallSquares>, kWallSquares>;

void MarkExit(const Box& room, const Escape& escape, std::vector<Wall>& walls) {
  const glm::bvec3 rising = glm::greaterThan(escape.direction, glm::vec3(0));
  const glm::vec3 distances =
      (glm::mix(room.lower, room.upper, rising) - escape.origin) / escape.direction;
  const int axis =
      distances.x <= std::min(distances.y, distances.z) ? 0 : (distances.y <= distances.z ? 1 : 2);
  const glm::vec3 at =
      (escape.origin + distances[axis] * escape.direction - room.lower) / (room.upper - room.lower);
  const glm::vec2 place(at[(axis + 1) % 3], at[(axis + 2) % 3]);
  if (!(distances[axis] > 0 && place.x >= 0 && place.x < 1 && place.y >= 0 && place.y < 1)) return;
  const glm::ivec2 square = place * float{kWallSquares};
  walls[2 * axis + (rising[axis] ? 1 : 0)][square.x][square.y] += escape.weight;
}

// Takes the squares that are joined to `start` and brighter than `dim` off the wall.
Opening TakeOpening(Wall& wall, glm::ivec2 start, float dim) {
  Opening opening;
  for (std::vector<glm::ivec2> open = {start}; !open.empty();) {
    const glm::ivec2 at = open.back();
    open.pop_back();
    if (at != glm::clamp(at, 0, kWallSquares - 1) || wall[at.x][at.y] <= dim) continue;
    opening.weight += std::exchange(wall[at.x][at.y], 0.0F);
    opening.first = glm::min(opening.first, at);
    opening.last = glm::max(opening.last, at);
    for (int i = 0; i < 9; ++i) open.push_back(at + glm::ivec2(i % 3 - 1, i / 3 - 1));
  }
  return opening;
}

Portal ToPortal(const Box& room, const glm::mat3& axes, const Opening& opening) {
  const int axis = opening.wall / 2;
  const int along1 = (axis + 1) % 3;
  const int along2 = (axis + 2) % 3;
  const glm::vec3 square = (room.upper - room.lower) / float{kWallSquares};
  const glm::vec2 first = opening.first;
  const glm::vec2 size = opening.last - opening.first + 1;
  Portal portal{.corner = room.lower, .weight = opening.weight};
  if (opening.wall % 2 == 1) portal.corner[axis] = room.upper[axis];
  portal.outward[axis] = opening.wall % 2 == 1 ? 1 : -1;
  portal.corner[along1] += first.x * square[along1];
  portal.corner[along2] += first.y * square[along2];
  portal.edge1[along1] = size.x * square[along1];
  portal.edge2[along2] = size.y * square[along2];
  portal.area = portal.edge1[along1] * portal.edge2[along2];
  for (glm::vec3* part : {&portal.corner, &portal.edge1, &portal.edge2, &portal.outward}) {
    *part = axes * *part;
  }
  return portal;
}

}  // namespace

std::vector<Portal> FindPortals(const PilotPaths& pilot) {
  if (pilot.escapes.size() < kFewestEscapes ||
      static_cast<double>(pilot.escapes.size()) >
          kMostEscapes * static_cast<double>(pilot.vertices.size())) {
    return {};
  }
  const glm::mat3 axes = FindRoomAxes(pilot.vertices);
  const Box room = RoomOf(pilot.vertices, axes);
  std::vector<Wall> walls(6);
  float total = 0;
  for (const Escape& escape : pilot.escapes) {
    MarkExit(room, {escape.origin * axes, escape.direction * axes, escape.weight}, walls);
    total += escape.weight;
  }

  // A square is dim if it has much less than the mean of those that have any light.
  size_t lit = 1;
  for (const Wall& wall : walls) {
    for (const auto& row : wall) lit += kWallSquares - std::ranges::count(row, 0.0F);
  }
  const float dim = 0.1F * total / static_cast<float>(lit);
  std::vector<Portal> portals;
  for (int wall = 0; wall < 6; ++wall) {
    for (int square = 0; square < kWallSquares * kWallSquares; ++square) {
      Opening opening =
          TakeOpening(walls[wall], {square / kWallSquares, square % kWallSquares}, dim);
      opening.wall = wall;
      opening.weight /= total;
      if (opening.weight > 0.01F) portals.push_back(ToPortal(room, axes, opening));
    }
  }
  std::ranges::stable_sort(portals, std::greater(), &Portal::weight);
  portals.resize(std::min(portals.size(), kMostPortals));
  return portals;
}

}  // namespace residua
