#include "core/scene/grid.h"

#include <array>
#include <glm/glm.hpp>

#include "core/scene/check.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

constexpr int kSide = Grid::kBlockSide;
// Single precision tells voxels apart up to here.
constexpr int kFarthestBlock = 1 << 20;

size_t PlaceOf(const Grid& grid, glm::ivec3 from_lower) {
  return (static_cast<size_t>(from_lower.x) * grid.size.y + from_lower.y) * grid.size.z +
         from_lower.z;
}

// Null for a voxel that no block holds.
const float* VoxelAt(const Grid& grid, glm::ivec3 voxel) {
  const glm::ivec3 block = (voxel >> 3) - grid.lower;
  if (glm::any(glm::greaterThanEqual(glm::uvec3(block), glm::uvec3(grid.size)))) return nullptr;
  const size_t index = grid.places[PlaceOf(grid, block)];
  if (index == Grid::kNoBlock) return nullptr;
  const glm::ivec3 in = voxel & (kSide - 1);
  const int offset = (in.x * kSide + in.y) * kSide + in.z;
  return &grid.values[(index * Grid::kBlockVoxels + offset) * grid.channels];
}

void CheckValues(Grid& grid) {
  const size_t voxels = grid.blocks.size() * Grid::kBlockVoxels;
  if (grid.values.size() > limits::kGridValues) {
    Refuse("it holds ", grid.values.size(), " numbers; the limit is ", limits::kGridValues);
  }
  if (grid.values.size() != voxels && grid.values.size() != 3 * voxels) {
    Refuse("it holds ", grid.values.size(), " numbers, where its ", grid.blocks.size(),
           " blocks need ", voxels, " or ", 3 * voxels);
  }
  grid.channels = grid.values.size() == voxels ? 1 : 3;
  for (const float value : grid.values) {
    if (!(std::abs(value) <= limits::kRadiance)) Refuse("a voxel holds ", value);
  }
  if (!InReach(grid.to_voxels)) Refuse("its transform holds NaN, or too large a number");
}

}  // namespace

void CompleteGrid(Grid& grid) {
  CheckValues(grid);
  if (grid.blocks.empty()) return;
  glm::ivec3 upper = grid.lower = grid.blocks[0];
  for (const glm::ivec3& block : grid.blocks) {
    grid.lower = glm::min(grid.lower, block);
    upper = glm::max(upper, block);
  }
  for (int axis = 0; axis < 3; ++axis) {
    if (grid.lower[axis] >= -kFarthestBlock && upper[axis] <= kFarthestBlock) continue;
    Refuse("a block lies over ", kFarthestBlock, " blocks from its origin");
  }
  grid.size = upper - grid.lower + 1;
  const double box = 1.0 * grid.size.x * grid.size.y * grid.size.z;
  if (box > limits::kGridBoxBlocks) {
    Refuse("it spans ", grid.size.x, " by ", grid.size.y, " by ", grid.size.z,
           " blocks; the limit is ", limits::kGridBoxBlocks, " in all");
  }
  grid.places.assign(static_cast<size_t>(box), Grid::kNoBlock);
  for (uint32_t i = 0; i < grid.blocks.size(); ++i) {
    uint32_t& place = grid.places[PlaceOf(grid, grid.blocks[i] - grid.lower)];
    if (place != Grid::kNoBlock) Refuse("blocks ", place, " and ", i, " are in the same place");
    place = i;
  }
}

glm::vec3 ValueAt(const Grid& grid, glm::vec3 point) {
  if (!(glm::dot(point, point) < 1e18F)) return glm::vec3(0);
  if (grid.nearest) point += 0.5F;
  glm::ivec3 first(point);
  first -= glm::ivec3(glm::lessThan(point, glm::vec3(first)));
  const glm::vec3 t = grid.nearest ? glm::vec3(0) : point - glm::vec3(first);

  // Two cells of three have all their corners in one block.
  static constexpr std::array<float, 3> kEmpty{};
  std::array<const float*, 8> corners;
  const bool in_one = glm::all(glm::lessThan(first & (kSide - 1), glm::ivec3(kSide - 1)));
  const float* base = VoxelAt(grid, first);
  if (in_one && base == nullptr) return glm::vec3(0);
  for (int i = 0; i < 8; ++i) {
    const glm::ivec3 step(i >> 2, i >> 1 & 1, i & 1);
    const ptrdiff_t offset = (step.x * kSide + step.y) * kSide + step.z;
    const float* voxel = in_one ? base + offset * grid.channels : VoxelAt(grid, first + step);
    corners[i] = voxel != nullptr ? voxel : kEmpty.data();
  }
  const auto blend = [&](int channel) {
    const auto row = [&](int i) {
      return glm::mix(corners[i][channel], corners[i + 1][channel], t.z);
    };
    return glm::mix(glm::mix(row(0), row(2), t.y), glm::mix(row(4), row(6), t.y), t.x);
  };
  return grid.channels == 1 ? glm::vec3(blend(0)) : glm::vec3(blend(0), blend(1), blend(2));
}

}  // namespace residua
