#include "core/render/volumes/majorants.h"

#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>

#include "core/render/hash.h"

namespace residua {
namespace {

// For what the samples have missed: this share of a neighbour's peak keeps weights within one.
constexpr float kNeighbourShare = 0.5F;
// Probes across a whole level: where it seems empty, and where it glows the most.
constexpr float kLeastProbes = 0.25F;
constexpr float kProbesInGlow = 12;

float LargestOf(glm::vec3 a) { return std::max({a.x, a.y, a.z}); }

glm::ivec3 InCube(int index, int side) {
  return {index / (side * side), index / side % side, index % side};
}

}  // namespace

Majorants::Majorants(const Box& box, int cells_across, int levels, int samples_across_cell,
                     const Sampler& sample)
    : centre_(0.5F * (box.lower + box.upper)),
      side_(std::max(LargestOf(box.upper - box.lower), 1e-20F) / static_cast<float>(cells_across)),
      levels_(levels) {
  cells_ = glm::clamp(glm::ivec3(glm::ceil((box.upper - box.lower) / side_)), 1, cells_across);
  SetRates(Peaks(samples_across_cell, sample));
}

std::vector<glm::vec2> Majorants::Peaks(int samples_across_cell, const Sampler& sample) const {
  const int in_cell = samples_across_cell * samples_across_cell * samples_across_cell;
  std::vector<glm::vec2> peaks(PlaceOf(levels_, glm::ivec3(0)));
  const auto sample_row = [&](int row) {
    const int level = row / (cells_.x * cells_.y);
    const glm::ivec3 first(row / cells_.y % cells_.x, row % cells_.y, 0);
    std::vector<glm::vec3> points(static_cast<size_t>(cells_.z) * in_cell);
    for (int i = 0; i < std::ssize(points); ++i) {
      const uint32_t bits = Hash(row, i);
      const glm::vec3 jitter(ToUnit(bits), ToUnit(bits << 8), ToUnit(bits << 16));
      const glm::vec3 within = (glm::vec3(InCube(i % in_cell, samples_across_cell)) + jitter) /
                               static_cast<float>(samples_across_cell);
      const glm::vec3 cell = glm::vec3(first.x, first.y, i / in_cell) - 0.5F * glm::vec3(cells_);
      points[i] = centre_ + (cell + within) * std::ldexp(side_, level);
    }
    std::vector<glm::vec2> values(points.size());
    sample(points, values);
    glm::vec2* own = &peaks[PlaceOf(level, first)];
    for (size_t i = 0; i < values.size(); ++i)
      own[i / in_cell] = glm::max(own[i / in_cell], values[i]);
  };
  // The caller may hold a lock, and so must not take up other work while it waits.
  tbb::this_task_arena::isolate(
      [&] { tbb::parallel_for(0, levels_ * cells_.x * cells_.y, sample_row); });
  return peaks;
}

void Majorants::SetRates(const std::vector<glm::vec2>& peaks) {
  float brightest = 1e-30F;
  for (const glm::vec2& peak : peaks) brightest = std::max(brightest, peak.y);
  rates_.resize(peaks.size());
  const int in_level = cells_.x * cells_.y * cells_.z;
  for (int level = 0; level < levels_; ++level) {
    const float size = std::ldexp(side_, level) * LargestOf(cells_);
    for (int i = 0; i < in_level; ++i) {
      const glm::ivec3 cell(i / (cells_.y * cells_.z), i / cells_.z % cells_.y, i % cells_.z);
      glm::vec2 peak = peaks[PlaceOf(level, cell)];
      for (int k = 0; k < 27; ++k) {
        const glm::ivec3 near = glm::clamp(cell + InCube(k, 3) - 1, glm::ivec3(0), cells_ - 1);
        peak = glm::max(peak, kNeighbourShare * peaks[PlaceOf(level, near)]);
      }
      const float for_glow = kProbesInGlow * std::sqrt(peak.y / brightest);
      rates_[PlaceOf(level, cell)] = std::max(peak.x, std::max(kLeastProbes, for_glow) / size);
    }
  }
}

Majorants::Cell Majorants::CellAt(glm::vec3 origin, glm::vec3 direction, glm::vec3 inverse,
                                  float t) const {
  const glm::vec3 from = (origin - centre_) / side_;
  // Far enough on not to be rounded back into the cell that it has left.
  t += 1e-3F * side_ + 1e-6F * t;
  const glm::vec3 point = from + direction * (t / side_);
  const glm::vec3 half = 0.5F * glm::vec3(cells_);
  int level = 0;
  float scale = 1;
  for (const float out = LargestOf(glm::abs(point)); level + 1 < levels_ && out > scale * half.x;
       scale *= 2) {
    ++level;
  }
  const glm::ivec3 cell(glm::clamp(point / scale + half, glm::vec3(0), 2.0F * half - 0.5F));
  float end = std::numeric_limits<float>::infinity();
  for (int axis = 0; axis < 3; ++axis) {
    const int wall = cell[axis] + (inverse[axis] > 0 ? 1 : 0);
    if (wall == 0 || wall == cells_[axis]) {
      if (level + 1 == levels_) continue;  // The outermost cells have no end.
    }
    const float gap = (static_cast<float>(wall) - half[axis]) * scale - point[axis];
    // Rounding may put a ray that runs along a wall on its far side.
    const float to_wall =
        (gap * inverse[axis] > 0 ? std::abs(gap) : scale) * std::abs(inverse[axis]);
    end = std::min(end, to_wall);
  }
  return {rates_[PlaceOf(level, cell)], t + end * side_};
}

}  // namespace residua
