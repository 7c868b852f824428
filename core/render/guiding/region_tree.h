// Sorts the points of a set into regions that are lit alike: by the way that they face, and then
// by a k-d tree, which is finest where the paths go most.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/render/pilot_paths.h"

namespace residua {

struct RegionTree {
  // A point faces along one of the axes, or against it. Node 2 * axis + against is a root.
  static constexpr uint32_t kFacings = 6;

  // A node is one word, so that a step down is one gather. From its lowest bit: the axis, or kLeaf;
  // the first of its two children, or a leaf's region; and the step at which the second begins.
  static constexpr uint32_t kLeaf = 3;
  static constexpr int kAxisBits = 2;
  static constexpr int kIndexBits = 14;
  static constexpr float kLastStep = 0xffff;

  static uint32_t IndexOf(uint32_t node) { return (node >> kAxisBits) & ((1U << kIndexBits) - 1); }
  static bool IsLeaf(uint32_t node) { return (node & kLeaf) == kLeaf; }

  glm::mat3 axes{1};
  // A point's steps along the axes are (point * axes - lower) * steps_per_unit.
  glm::vec3 lower{0};
  float steps_per_unit = 1;
  std::vector<uint32_t> nodes;  // Children come after their parent.
  uint32_t regions = 0;
};

// With about that many regions, each of which has a like share of the vertices.
RegionTree BuildRegionTree(std::span<const PilotVertex> vertices, size_t regions);

}  // namespace residua
