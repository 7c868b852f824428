#include "core/render/quads.h"

namespace residua {
namespace {

// The corners of `a` and `b` that lie opposite an edge which the two run along in opposite ways.
std::optional<std::pair<int, int>> OppositeCorners(const glm::uvec3& a, const glm::uvec3& b) {
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j < 3; ++j) {
      if (a[(i + 1) % 3] == b[(j + 2) % 3] && a[(i + 2) % 3] == b[(j + 1) % 3]) return {{i, j}};
    }
  }
  return std::nullopt;
}

}  // namespace

Quads::Quads(std::span<const glm::uvec3> triangles)
    : corners_(triangles.size(), glm::uvec4(~0U)), turns_(triangles.size()) {
  for (size_t first = 0; first < triangles.size(); ++first) {
    const glm::uvec3& a = triangles[first];
    const auto opposite =
        first + 1 < triangles.size() ? OppositeCorners(a, triangles[first + 1]) : std::nullopt;
    if (!opposite) {
      corners_[first] = {a[0], a[1], a[2], a[2]};
      continue;
    }
    const auto [i, j] = *opposite;
    corners_[first] = {a[i], a[(i + 1) % 3], triangles[first + 1][j], a[(i + 2) % 3]};
    turns_[first] = kPaired | i;
    turns_[++first] = j;
  }
}

}  // namespace residua
