#include "core/render/pilot_paths.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

namespace residua {
namespace {

// Normals within two degrees count as the same, or as square to each other.
constexpr float kSineOfSlack = 0.035F;
// A wall that has a twentieth of the vertices is then all but sure to be tried.
constexpr size_t kCandidates = 128;
constexpr size_t kVoters = 2048;

// The commonest normal, of either sign, that is square to `other`. Zero if there is none.
glm::vec3 CommonestNormal(std::span<const PilotVertex> vertices, const glm::vec3& other) {
  std::vector<glm::vec3> voters;
  for (size_t i = 0; i < vertices.size(); i += vertices.size() / kVoters + 1) {
    const glm::vec3& normal = vertices[i].normal;
    if (std::abs(glm::dot(normal, other)) < kSineOfSlack) voters.push_back(normal);
  }
  glm::vec3 best(0);
  int most_votes = 0;
  for (size_t i = 0; i < voters.size(); i += voters.size() / kCandidates + 1) {
    glm::dvec3 sum(0);
    int votes = 0;
    for (const glm::vec3& voter : voters) {
      const float cosine = glm::dot(voter, voters[i]);
      if (!(1 - cosine * cosine < kSineOfSlack * kSineOfSlack)) continue;
      sum += cosine * voter;
      ++votes;
    }
    if (votes <= most_votes) continue;
    most_votes = votes;
    best = glm::normalize(sum);
  }
  return best;
}

}  // namespace

glm::mat3 FindRoomAxes(std::span<const PilotVertex> vertices) {
  const glm::vec3 first = CommonestNormal(vertices, glm::vec3(0));
  if (first == glm::vec3(0)) return glm::mat3(1);
  glm::vec3 second = CommonestNormal(vertices, first);
  if (second == glm::vec3(0)) second[std::abs(first.x) < std::abs(first.y) ? 0 : 1] = 1;
  const glm::vec3 third = glm::normalize(glm::cross(first, second));
  return {first, glm::cross(third, first), third};
}

Box RoomOf(std::span<const PilotVertex> vertices, const glm::mat3& axes) {
  Box room;
  std::vector<float> values(vertices.size());
  const auto strays = static_cast<ptrdiff_t>(vertices.size() / 100);
  for (int axis = 0; axis < 3; ++axis) {
    std::ranges::transform(vertices, values.begin(), [&](const PilotVertex& vertex) {
      return glm::dot(vertex.position, axes[axis]);
    });
    std::nth_element(values.begin(), values.begin() + strays, values.end());
    room.lower[axis] = values[strays];
    std::nth_element(values.begin(), values.end() - 1 - strays, values.end());
    room.upper[axis] = *(values.end() - 1 - strays);
  }
  return room;
}

}  // namespace residua
