#include "core/residual/schedule.h"

#include <bit>
#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>

namespace residua {
namespace {

// A large chunk fills the queues of forks, which few paths reach. A small task gets smaller ones,
// to keep many threads busy.
uint64_t PathsInChunk(uint64_t task_rays) {
  constexpr uint64_t kRaysForEachPath = 512;  // At eight rays a path, that makes 64 chunks.
  return std::clamp<uint64_t>(std::bit_floor(task_rays / kRaysForEachPath), 4096, 16384);
}

}  // namespace

PixelBox PixelsOf(const Subject& subject, int technique) {
  const CellGrid& grid = subject.effort->grid;
  const PixelBox all{0, 0, grid.width, grid.height};
  if (subject.estimator != v1::ESTIMATOR_FIRST_CHANGE || technique != kSeen) return all;
  const View& view = subject.change->view;
  const glm::vec2 size(grid.width, grid.height);
  glm::vec2 lower = size;
  glm::vec2 upper = -size;
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    for (const auto& bvh : subject.change->BvhsOf(set)) {
      if (!EncloseOnFilm(view, bvh->lower(), bvh->upper(), lower, upper)) return all;
    }
  }
  const float margin = view.filter.radius + 0.5F;
  const glm::ivec2 first = glm::clamp(lower + size / 2.0F - margin, glm::vec2(0), size);
  const glm::ivec2 last = glm::clamp(upper + size / 2.0F + margin + 1.0F, glm::vec2(0), size);
  return {first.x, first.y, last.x, last.y};
}

std::vector<Chunk> CutIntoChunks(const Subject& subject, uint64_t task_rays) {
  const uint64_t chunk_paths = PathsInChunk(task_rays);
  const Effort& effort = *subject.effort;
  const TechniqueCounts techniques = TechniquesOf(subject.estimator);
  std::vector<Chunk> chunks;
  for (int technique = 0; technique < techniques.from_camera; ++technique) {
    const PixelBox box = PixelsOf(subject, technique);
    Chunk chunk{technique};
    double paths = 0;
    for (int y = box.top; y < box.bottom; ++y) {
      const uint64_t row = static_cast<uint64_t>(y) * effort.grid.width;
      for (int x = box.left; x < box.right;) {
        const double each = double{effort.PathsAt(technique, x, y)} / subject.slice.count;
        const double left = std::min(effort.EndOfRun(x), box.right) - x;
        const double room = static_cast<double>(chunk_paths) - paths;
        const double pixels = each * left < room ? left : std::min(std::ceil(room / each), left);
        if (paths == 0) chunk.begin = row + x;
        x += static_cast<int>(pixels);
        chunk.end = row + x;
        paths += pixels * each;
        if (paths < static_cast<double>(chunk_paths)) continue;
        chunks.push_back(chunk);
        paths = 0;
      }
    }
    if (paths > 0) chunks.push_back(chunk);
  }
  for (int technique = techniques.from_camera; technique < techniques.total(); ++technique) {
    const uint64_t paths = static_cast<uint64_t>(effort.paths[technique]) / subject.slice.count;
    const uint64_t end = (subject.slice.index + 1) * paths;
    // No chunk crosses a multiple of its greatest length, where a sequence may end.
    for (uint64_t first = end - paths; first < end; first = chunks.back().end) {
      chunks.push_back({technique, first, std::min((first / chunk_paths + 1) * chunk_paths, end)});
    }
  }
  return chunks;
}

}  // namespace residua
