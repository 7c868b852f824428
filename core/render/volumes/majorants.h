// The rate at which tracking probes a medium that varies, cell by cell.
//
// It is an estimate of the largest extinction in the cell, from samples. Tracking is unbiased at
// any rate above zero, and only gets noisy where the extinction is over twice the rate.
#pragma once

#include <functional>
#include <glm/vec2.hpp>
#include <span>
#include <vector>

#include "core/render/shape.h"

namespace residua {

class Majorants {
 public:
  // Gives the largest channel of the extinction and of the emission at each point.
  using Sampler = std::function<void(std::span<const glm::vec3>, std::span<glm::vec2>)>;

  struct Cell {
    float rate;
    float end;  // Where the ray leaves it.
  };

  Majorants() = default;
  // With more `levels`, each is twice as large as the last around the same centre.
  Majorants(const Box& box, int cells_across, int levels, int samples_across_cell,
            const Sampler& sample);

  // The one that a ray is in just after the distance `t`. `inverse` is one over its direction.
  Cell CellAt(glm::vec3 origin, glm::vec3 direction, glm::vec3 inverse, float t) const;

 private:
  size_t PlaceOf(int level, glm::ivec3 cell) const {
    return ((static_cast<size_t>(level) * cells_.x + cell.x) * cells_.y + cell.y) * cells_.z +
           cell.z;
  }
  std::vector<glm::vec2> Peaks(int samples_across_cell, const Sampler& sample) const;
  void SetRates(const std::vector<glm::vec2>& peaks);

  glm::vec3 centre_{0};
  glm::ivec3 cells_{0};
  float side_ = 0;  // Of a cell of the first level.
  int levels_ = 0;
  std::vector<float> rates_;
};

}  // namespace residua
