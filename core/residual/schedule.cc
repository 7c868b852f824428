#include "core/residual/schedule.h"

#include <bit>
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

// Widens the box, in pixels from the picture's centre, around a BVH. Fails if the BVH reaches
// behind the camera.
bool Enclose(const View& view, const Bvh& bvh, glm::vec2& lower, glm::vec2& upper) {
  if (bvh.empty()) return true;
  for (int corner = 0; corner < 8; ++corner) {
    const glm::bvec3 high(corner & 1, corner & 2, corner & 4);
    const glm::vec3 point = glm::mix(bvh.lower(), bvh.upper(), high) - view.position;
    const float depth = view.orthographic ? 1 : glm::dot(point, view.forward);
    if (!(depth > 0)) return false;
    const glm::vec2 at = glm::vec2(glm::dot(point, view.right), glm::dot(point, view.down)) /
                         (depth * view.pixel_size);
    lower = glm::min(lower, at);
    upper = glm::max(upper, at);
  }
  return true;
}

}  // namespace

PixelBox PixelsOf(const Subject& subject, int technique) {
  const CellGrid& grid = subject.effort->grid;
  const PixelBox all{0, 0, grid.width, grid.height};
  if (subject.estimator != v1::ESTIMATOR_FIRST_CHANGE || technique != kSeen) return all;
  const View& view = subject.change->after.view;
  const glm::vec2 size(grid.width, grid.height);
  glm::vec2 lower = size;
  glm::vec2 upper = -size;
  if (view.aperture_radius > 0 || !Enclose(view, *subject.change->dynamic, lower, upper) ||
      !Enclose(view, *subject.change->ghost, lower, upper)) {
    return all;
  }
  const glm::ivec2 first = glm::clamp(lower + size / 2.0F - 1.0F, glm::vec2(0), size);
  const glm::ivec2 last = glm::clamp(upper + size / 2.0F + 2.0F, glm::vec2(0), size);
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
      for (int x = box.left; x < box.right; ++x) {
        const uint64_t pixel = static_cast<uint64_t>(y) * effort.grid.width + x;
        if (paths == 0) chunk.begin = pixel;
        chunk.end = pixel + 1;
        paths += effort.PathsAt(technique, x, y);
        if (paths < static_cast<double>(chunk_paths)) continue;
        chunks.push_back(chunk);
        paths = 0;
      }
    }
    if (paths > 0) chunks.push_back(chunk);
  }
  for (int technique = techniques.from_camera; technique < techniques.total(); ++technique) {
    const auto paths = static_cast<uint64_t>(effort.paths[technique]);
    for (uint64_t first = 0; first < paths; first += chunk_paths) {
      chunks.push_back({technique, first, std::min(first + chunk_paths, paths)});
    }
  }
  return chunks;
}

}  // namespace residua
