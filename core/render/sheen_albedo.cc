#include "core/render/sheen_albedo.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace residua {
namespace {

// The table is even in the square roots of the cosine and of alpha.
constexpr int kSheenSteps = 16;
using SheenTable = std::array<std::array<float, kSheenSteps + 1>, kSheenSteps + 1>;

double IntegrateSheen(double cos_view, double alpha) {
  constexpr int kRings = 32;
  constexpr int kSpokes = 16;
  const double sin_view = std::sqrt(1 - cos_view * cos_view);
  double sum = 0;
  for (int ring = 0; ring < kRings; ++ring) {
    const double root = (ring + 0.5) / kRings;
    const double cos_light = root * root;
    const double sin_light = std::sqrt(1 - cos_light * cos_light);
    const double visibility = 1 / (4 * (cos_light + cos_view - cos_light * cos_view));
    for (int spoke = 0; spoke < kSpokes; ++spoke) {
      const double cos_turn = std::cos(std::numbers::pi * (spoke + 0.5) / kSpokes);
      const double length2 = 2 + 2 * (cos_view * cos_light + sin_view * sin_light * cos_turn);
      const double sin2_half = std::max(1 - std::pow(cos_view + cos_light, 2) / length2, 0.0);
      sum += (2 + 1 / alpha) * std::pow(sin2_half, 0.5 / alpha) * visibility * cos_light * 2 * root;
    }
  }
  return sum / (kRings * kSpokes);
}

SheenTable MakeSheenTable() {
  SheenTable table{};
  for (int i = 0; i <= kSheenSteps; ++i) {
    for (int j = 0; j <= kSheenSteps; ++j) {
      const double alpha = std::max<double>(std::pow(1.0 * j / kSheenSteps, 2), kLeastSheenAlpha);
      table[i][j] = static_cast<float>(
          std::min(IntegrateSheen(std::pow(1.0 * i / kSheenSteps, 2), alpha), 1.0));
    }
  }
  return table;
}

}  // namespace

float SheenAlbedo(float cosine, float alpha) {
  static const SheenTable table = MakeSheenTable();
  const auto place = [](float value) {
    return value > 0 ? std::min(std::sqrt(value), 0.99999F) * kSheenSteps : 0;
  };
  const float x = place(cosine);
  const float y = place(alpha);
  const auto i = static_cast<size_t>(x);
  const auto j = static_cast<size_t>(y);
  const float across = y - static_cast<float>(j);
  return std::lerp(std::lerp(table[i][j], table[i][j + 1], across),
                   std::lerp(table[i + 1][j], table[i + 1][j + 1], across),
                   x - static_cast<float>(i));
}

}  // namespace residua
