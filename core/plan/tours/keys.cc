#include "core/plan/tours/keys.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>

#include "core/contract/techniques.h"
#include "core/plan/constants.h"

namespace residua {
namespace {

double HalfHeightOf(const Camera& camera) {
  return camera.orthographic ? camera.half_height : std::tan(camera.yfov / 2);
}

// How much of one picture the other lacks by turning, zooming and shifting, in its heights.
double TurnBetween(const Camera& a, const Camera& b) {
  const double field = a.orthographic ? 1 : std::min(a.yfov, b.yfov);
  return glm::distance(a.to_world[2], b.to_world[2]) / field +
         glm::distance(a.to_world[1], b.to_world[1]) / 2 +
         std::abs(std::log(HalfHeightOf(a) / HalfHeightOf(b))) + glm::distance(a.shift, b.shift);
}

double TravelBetween(const Camera& a, const Camera& b) {
  return glm::distance(a.to_world[3], b.to_world[3]);
}

}  // namespace

std::vector<size_t> ChooseKeys(std::span<const Camera> cameras) {
  // What travel does to the picture depends on depths that only rays could tell. The whole of it
  // counts as one picture's height.
  double extent = std::numeric_limits<double>::min();
  for (const Camera& camera : cameras) extent = std::max(extent, TravelBetween(cameras[0], camera));
  std::vector<double> distances(cameras.size(), std::numeric_limits<double>::infinity());
  std::vector<double> turns = distances;
  const size_t usual = std::min(tuning::kUsualKeys, 1 + (cameras.size() + 1) / 2);
  std::vector<size_t> keys;
  while (keys.size() < usual ||
         (keys.size() < kMostKeys && std::ranges::max(turns) > tuning::kMostTurnFromKey)) {
    const auto furthest = std::ranges::max_element(distances);
    if (*furthest == 0) break;
    const Camera& key = cameras[keys.emplace_back(furthest - distances.begin())];
    for (size_t i = 0; i < cameras.size(); ++i) {
      const double turn = TurnBetween(key, cameras[i]);
      turns[i] = std::min(turns[i], turn);
      distances[i] = std::min(distances[i], turn + TravelBetween(key, cameras[i]) / extent);
    }
  }
  std::ranges::sort(keys);
  return keys;
}

}  // namespace residua
