// Finding the regions of a packet of points.
#pragma once

#include "core/render/guiding/region_tree.h"
#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct FoundRegions {
  Uint index;
  Vec3 tangent;  // An axis that the region's points do not face along.
};

// Every lane gets a region, whatever it holds.
HWY_INLINE FoundRegions FindRegions(const RegionTree& tree, const Vec3& point, const Vec3& normal) {
  const Basis axes{Broadcast(tree.axes[0]), Broadcast(tree.axes[1]), Broadcast(tree.axes[2])};
  const Vec3 facing = axes.ToLocal(normal);
  const Vec3 size = Abs(facing);
  const Mask along_x = size.x >= Max(size.y, size.z);
  const Mask along_y = (!along_x) & (size.y >= size.z);
  const Mask against = Select(along_x, facing.x, Select(along_y, facing.y, facing.z)) < 0.0F;
  const Uint root = Select(along_x, Uint(0U), Select(along_y, Uint(2U), Uint(4U))) +
                    Select(against, Uint(1U), Uint(0U));

  const Vec3 steps = (axes.ToLocal(point) - Broadcast(tree.lower)) * tree.steps_per_unit;
  const auto index_of = [](Uint node) HWY_ATTR {
    return (node >> RegionTree::kAxisBits) & ((1U << RegionTree::kIndexBits) - 1);
  };
  Uint node = Gather(tree.nodes.data(), root);
  while (true) {
    const Uint axis = node & RegionTree::kLeaf;
    const Mask leaf = axis == RegionTree::kLeaf;
    if (All(leaf)) return {index_of(node), Select(along_x, axes.y, axes.x)};
    const Mask first = Select(axis == 0U, steps.x, Select(axis == 1U, steps.y, steps.z)) <
                       ToFloat(node >> (RegionTree::kAxisBits + RegionTree::kIndexBits));
    const Uint child = index_of(node) + Select(first, Uint(0U), Uint(1U));
    node = Select(leaf, node, Gather(tree.nodes.data(), Select(leaf, Uint(0U), child)));
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
