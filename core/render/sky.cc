#include "core/render/sky.h"

#include <cmath>
#include <glm/common.hpp>
#include <numbers>

namespace residua {
namespace {

constexpr float kHalfTurn = std::numbers::pi_v<float>;
constexpr int kMostSkyColumns = 1024;
constexpr int kMostSkyRows = 512;

// The place of a direction on the map, in [0, 1] each way.
glm::vec2 ToMap(glm::vec3 d) {
  return {0.5F + std::atan2(d.z, d.x) / (2 * kHalfTurn),
          std::atan2(std::sqrt(d.x * d.x + d.z * d.z), d.y) / kHalfTurn};
}

size_t CellAt(float coordinate, size_t cells) {
  return std::min(static_cast<size_t>(coordinate * static_cast<float>(cells)), cells - 1);
}

const glm::vec3& SkyTexel(const Environment& sky, int x, int y) {
  return sky.map[static_cast<size_t>(std::clamp(y, 0, sky.height - 1)) * sky.width +
                 (x + sky.width) % sky.width];
}

// The mean over a cell of the grid and the texels around it, which blending reaches.
glm::dvec3 MeanAround(const Environment& sky, int column, int columns, int row, int rows) {
  glm::dvec3 sum(0);
  double total = 0;
  const int left = column * sky.width / columns - 1;
  const int right = ((column + 1) * sky.width + columns - 1) / columns;
  const int top = row * sky.height / rows - 1;
  const int bottom = ((row + 1) * sky.height + rows - 1) / rows;
  for (int y = top; y <= bottom; ++y) {
    for (int x = left; x <= right; ++x) {
      const double weight = (x == left || x == right ? 1 : 6) * (y == top || y == bottom ? 1 : 6);
      sum += weight * glm::dvec3(SkyTexel(sky, x, y));
      total += weight;
    }
  }
  return sum / total;
}

}  // namespace

Sky::Sky(const Environment& environment) : environment_(environment), mean_(environment.color) {
  if (uniform()) return;
  const int columns = std::min(environment.width, kMostSkyColumns);
  const int rows = std::min(environment.height, kMostSkyRows);
  for (int row = 0; row <= rows; ++row) {
    row_edges_.push_back(static_cast<float>(std::cos(std::numbers::pi * row / rows)));
  }
  glm::dvec3 mean(0);
  std::vector<double> row_weights(rows);
  std::vector<double> weights(columns);
  for (int row = 0; row < rows; ++row) {
    const double share_of_sphere = (row_edges_[row] - row_edges_[row + 1]) / (2.0 * columns);
    for (int column = 0; column < columns; ++column) {
      const glm::dvec3 light = share_of_sphere * glm::dvec3(environment.color) *
                               MeanAround(environment, column, columns, row, rows);
      mean += light;
      weights[column] = light.r + light.g + light.b;
      row_weights[row] += weights[column];
    }
    columns_.emplace_back(weights);
  }
  rows_ = Distribution(row_weights);
  mean_ = mean;
}

glm::vec3 Sky::Radiance(glm::vec3 direction) const {
  const glm::vec2 at = ToMap(direction) * glm::vec2(environment_.width, environment_.height) - 0.5F;
  const glm::ivec2 first = glm::floor(at);
  const glm::vec2 weight = at - glm::vec2(first);
  const auto along_row = [&](int y) {
    return glm::mix(SkyTexel(environment_, first.x, y), SkyTexel(environment_, first.x + 1, y),
                    weight.x);
  };
  return environment_.color * glm::mix(along_row(first.y), along_row(first.y + 1), weight.y);
}

glm::vec3 Sky::Sample(uint32_t row_bits, uint32_t column_bits) const {
  const auto [row, down] = rows_.Choose(row_bits);
  const auto [column, across] = columns_[row].Choose(column_bits);
  const float height = glm::mix(row_edges_[row], row_edges_[row + 1], down);
  const float turns =
      (static_cast<float>(column) + across) / static_cast<float>(columns_[row].size()) - 0.5F;
  const float radius = std::sqrt(std::max(1 - height * height, 0.0F));
  return {radius * std::cos(2 * kHalfTurn * turns), height,
          radius * std::sin(2 * kHalfTurn * turns)};
}

float Sky::Pdf(glm::vec3 direction) const {
  const glm::vec2 at = ToMap(direction);
  const size_t row = CellAt(at.y, rows_.size());
  const Distribution& columns = columns_[row];
  const float solid_angle =
      2 * kHalfTurn * (row_edges_[row] - row_edges_[row + 1]) / static_cast<float>(columns.size());
  return rows_.Pmf(row) * columns.Pmf(CellAt(at.x, columns.size())) / solid_angle;
}

}  // namespace residua
