#include "core/render/emission_map.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

#include "core/render/hash.h"

namespace residua {
namespace {

constexpr int kMostLevels = 12;
// A piece is even where sampling it by area adds at most this much relative variance.
constexpr float kEvenVariance = 0.1F;
// The share of the samples that ignore the texture.
constexpr double kFloorShare = 0.005;

// How often each triangle is cut, for pieces no longer than a texel.
std::vector<int> LevelsOf(const Shape& shape, double most_lookups) {
  std::vector<int> levels(shape.mesh->triangles.size());
  for (uint32_t i = 0; i < levels.size(); ++i) {
    const float texels = EmissiveTexelsAcross(shape, i);
    if (texels > 1)
      levels[i] = static_cast<int>(std::min<float>(std::ceil(std::log2(texels)), kMostLevels));
  }
  const auto lookups = [&] {
    double sum = 0;
    for (const int level : levels) sum += std::ldexp(1, 2 * level) - 1;
    return sum;
  };
  while (lookups() > most_lookups) {
    for (int& level : levels) level = std::max(level - 1, 0);
  }
  return levels;
}

double RestArea(const Mesh& mesh, uint32_t triangle) {
  const glm::uvec3 index = mesh.triangles[triangle];
  const glm::dvec3 a = mesh.positions[index.x];
  return glm::length(
      glm::cross(glm::dvec3(mesh.positions[index.y]) - a, glm::dvec3(mesh.positions[index.z]) - a));
}

// Chooses between two weights, and stretches what is left of `u`.
int ChooseOfTwo(float first, float second, float& u, float& precision, uint32_t& noise) {
  const float chance = first / (first + second);
  const bool takes_first = u < chance;
  const float share = takes_first ? chance : 1 - chance;
  u = std::min((takes_first ? u : u - chance) / share, 0x1.fffffep-1F);
  precision *= share;
  if (precision < 0x1p-8F) {
    noise = Mix(noise + 0x9e3779b9U);
    u = ToUnit(noise);
    precision = 1;
  }
  return takes_first ? 0 : 1;
}

}  // namespace

EmissionMap::Place EmissionMap::Place::Child(int child) const {
  const float half = side / 2;
  return {corner + half * glm::vec2(child & 1, child >> 1), child == 3 ? -half : half};
}

EmissionMap::EmissionMap(const Shape& shape, double most_lookups) {
  const std::vector<int> levels = LevelsOf(shape, most_lookups);
  double light = 0;
  double area = 0;
  for (uint32_t i = 0; i < levels.size(); ++i) {
    const glm::vec3 at_corners(EmissiveTexelAt(shape, {i, 0, 0}), EmissiveTexelAt(shape, {i, 1, 0}),
                               EmissiveTexelAt(shape, {i, 0, 1}));
    roots_.push_back(Measure(shape, i, {}, at_corners, levels[i]).piece);
    const double own = RestArea(*shape.mesh, i);
    light += own * roots_.back().mean;
    area += own;
  }
  floor_ = static_cast<float>(kFloorShare * (light > 0 ? light / area : 1));
}

EmissionMap::Measured EmissionMap::Measure(const Shape& shape, uint32_t triangle,
                                           const Place& place, glm::vec3 at_corners, int levels) {
  const auto [a, b, c] = std::array{at_corners.x, at_corners.y, at_corners.z};
  if (levels == 0) {
    const float mean = (a + b + c) / 3;
    return {{mean}, mean * mean};
  }
  const auto at = [&](float u, float v) {
    return EmissiveTexelAt(
        shape, {triangle, place.corner.x + place.side * u, place.corner.y + place.side * v});
  };
  const float ab = at(0.5F, 0);
  const float ac = at(0, 0.5F);
  const float bc = at(0.5F, 0.5F);
  const std::array<glm::vec3, 4> corners{{{a, ab, ac}, {ab, b, bc}, {ac, bc, c}, {bc, ac, ab}}};
  const size_t kept = children_.size();
  std::array<Piece, 4> children;
  Measured whole;
  for (int i = 0; i < 4; ++i) {
    const Measured child = Measure(shape, triangle, place.Child(i), corners[i], levels - 1);
    children[i] = child.piece;
    whole.piece.mean += child.piece.mean / 4;
    whole.mean_square += child.mean_square / 4;
  }
  if (whole.mean_square <= (1 + kEvenVariance) * whole.piece.mean * whole.piece.mean) {
    children_.resize(kept);
  } else {
    whole.piece.children = children_.size();
    children_.push_back(children);
  }
  return whole;
}

// A child is chosen by mean + floor. Those average to their parent's, so the chances multiply to
//   density = (mean of the last piece + floor) / (mean of the triangle + floor).
EmissionMap::Sample EmissionMap::Choose(uint32_t triangle, glm::vec2 u, uint32_t noise) const {
  Piece piece = roots_[triangle];
  Place place;
  glm::vec2 precision(1);
  while (piece.children != kEven) {
    const std::array<Piece, 4>& children = children_[piece.children];
    const auto weight = [&](int child) { return children[child].mean + floor_; };
    const int pair =
        2 * ChooseOfTwo(weight(0) + weight(1), weight(2) + weight(3), u.y, precision.y, noise);
    const int child = pair + ChooseOfTwo(weight(pair), weight(pair + 1), u.x, precision.x, noise);
    piece = children[child];
    place = place.Child(child);
  }
  const glm::vec2 weights = place.corner + place.side * (u - 0.5F * std::min(u.x, u.y));
  return {{triangle, weights.x, weights.y}, (piece.mean + floor_) / Mean(triangle)};
}

float EmissionMap::Density(const ShapePoint& point) const {
  Piece piece = roots_[point.triangle];
  Place place;
  while (piece.children != kEven) {
    const glm::vec2 within = (glm::vec2(point.u, point.v) - place.corner) / place.side;
    int child = within.x + within.y < 0.5F ? 0 : 3;
    if (within.x >= 0.5F) child = 1;
    if (within.y >= 0.5F) child = 2;
    piece = children_[piece.children][child];
    place = place.Child(child);
  }
  return (piece.mean + floor_) / Mean(point.triangle);
}

}  // namespace residua
