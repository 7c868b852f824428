#include "core/render/guiding/region_tree.h"

#include <algorithm>
#include <glm/common.hpp>

namespace residua {
namespace {

int LargestAxis(const glm::vec3& v) { return v.x >= std::max(v.y, v.z) ? 0 : (v.y >= v.z ? 1 : 2); }

// Makes `node` a leaf, or splits its points at their mean, across the way that they spread most.
void GrowRegions(uint32_t node, std::span<glm::vec3> points, size_t most_in_leaf,
                 RegionTree& tree) {
  const auto children = static_cast<uint32_t>(tree.nodes.size());
  if (points.size() > most_in_leaf && children + 2 <= 1U << RegionTree::kIndexBits) {
    glm::dvec3 mean(0);
    glm::dvec3 spread(0);
    for (const glm::dvec3 point : points) mean += point / static_cast<double>(points.size());
    for (const glm::dvec3 point : points) spread += glm::abs(point - mean);
    const int axis = LargestAxis(spread);
    const auto step = static_cast<uint32_t>(mean[axis]);
    const auto second = std::partition(points.begin(), points.end(), [&](const glm::vec3& point) {
      return point[axis] < static_cast<float>(step);
    });
    if (const size_t first = second - points.begin(); first > 0 && first < points.size()) {
      tree.nodes[node] = axis | (children | step << RegionTree::kIndexBits)
                                    << RegionTree::kAxisBits;
      tree.nodes.resize(children + 2);
      GrowRegions(children, points.first(first), most_in_leaf, tree);
      GrowRegions(children + 1, points.subspan(first), most_in_leaf, tree);
      return;
    }
  }
  tree.nodes[node] = RegionTree::kLeaf | tree.regions++ << RegionTree::kAxisBits;
}

}  // namespace

RegionTree BuildRegionTree(std::span<const PilotVertex> vertices, size_t regions) {
  RegionTree tree{.axes = FindRoomAxes(vertices),
                  .nodes = std::vector<uint32_t>(RegionTree::kFacings)};
  const Box room = RoomOf(vertices, tree.axes);
  const glm::vec3 size = room.upper - room.lower;
  tree.lower = room.lower;
  tree.steps_per_unit = RegionTree::kLastStep / std::max(size[LargestAxis(size)], 1e-20F);
  std::array<std::vector<glm::vec3>, RegionTree::kFacings> points;
  for (const PilotVertex& vertex : vertices) {
    const glm::vec3 normal = vertex.normal * tree.axes;
    const int axis = LargestAxis(glm::abs(normal));
    const glm::vec3 steps = (vertex.position * tree.axes - tree.lower) * tree.steps_per_unit;
    points[2 * axis + (normal[axis] < 0 ? 1 : 0)].push_back(
        glm::clamp(steps, 0.0F, RegionTree::kLastStep));
  }
  // A leaf is two thirds full on average.
  const size_t most_in_leaf = 3 * vertices.size() / (2 * regions);
  for (uint32_t root = 0; root < RegionTree::kFacings; ++root) {
    GrowRegions(root, points[root], most_in_leaf, tree);
  }
  return tree;
}

}  // namespace residua
