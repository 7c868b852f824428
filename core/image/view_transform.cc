#include "core/image/view_transform.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <glm/exponential.hpp>

namespace residua {
namespace {

// The table's axes are logarithmic, and linear toward zero. An entry falls on 1, where views clip.
constexpr float kEntriesPerStop = 3;
constexpr float kToe = 2047;

// Not a number becomes zero.
float Clipped(float value) { return value > 0 ? std::min(value, 1.0F) : 0; }

// A table is ten times quicker than the power.
float SrgbSignal(float radiance) {
  constexpr int kSteps = 1 << 14;
  static const auto kSignals = [] {
    std::array<float, kSteps + 2> signals{};
    for (int i = 0; i <= kSteps; ++i) {
      const float x = static_cast<float>(i) / kSteps;
      signals[i] = x <= 0.0031308F ? 12.92F * x : 1.055F * std::pow(x, 1 / 2.4F) - 0.055F;
    }
    return signals;
  }();
  const float place = Clipped(radiance) * kSteps;
  const auto below = static_cast<int>(place);
  return kSignals[below] +
         (kSignals[below + 1] - kSignals[below]) * (place - static_cast<float>(below));
}

// The identity up to a knee, then a hyperbola of the same slope that tends to one.
float RolledOffSignal(float radiance) {
  constexpr float kKnee = 0.6F;
  return SrgbSignal(radiance > kKnee ? 1 - (1 - kKnee) * (1 - kKnee) / (radiance + 1 - 2 * kKnee)
                                     : radiance);
}

auto CurveNamed(std::string_view name) -> float (*)(float) {
  if (name.empty() || name == "Residua") return RolledOffSignal;
  if (name == "Standard") return SrgbSignal;
  return name == "Raw" ? Clipped : nullptr;
}

}  // namespace

float RadianceOfEntry(int entry) {
  return (std::exp2(static_cast<float>(entry) / kEntriesPerStop) - 1) / kToe;
}

bool IsBuiltInView(std::string_view name) { return CurveNamed(name) != nullptr; }

absl::Status CheckView(const v1::DisplayView& view) {
  if (!(std::abs(view.exposure()) <= 64) || !(view.gamma() >= 0 && view.gamma() <= 64)) {
    return absl::InvalidArgumentError("the view's exposure or gamma is out of range.");
  }
  if (view.table().empty() ? !IsBuiltInView(view.name())
                           : view.table().size() != kViewTableValues * sizeof(uint16_t)) {
    return absl::InvalidArgumentError("the view's table is missing, or has the wrong size.");
  }
  return absl::OkStatus();
}

ViewTransform::ViewTransform(const v1::DisplayView& view, double exposure)
    : table_(view.table()),
      curve_(CurveNamed(view.name())),
      gain_(static_cast<float>(std::exp2(view.exposure() + exposure))),
      power_(view.gamma() > 0 ? static_cast<float>(1 / view.gamma()) : 1) {}

glm::vec3 ViewTransform::SignalsOf(glm::vec3 radiance) const {
  radiance *= gain_;
  const glm::vec3 signals =
      table_.empty() ? glm::vec3(curve_(radiance.r), curve_(radiance.g), curve_(radiance.b))
                     : LookUp(radiance);
  return power_ == 1 ? signals : glm::pow(signals, glm::vec3(power_));
}

// Tetrahedral interpolation, which keeps greys grey: from a cell's darkest corner to its brightest,
// it steps along the axes in the order of their fractions.
glm::vec3 ViewTransform::LookUp(const glm::vec3& radiance) const {
  constexpr int kLast = kViewTableSide - 1;
  std::array<std::pair<float, size_t>, 3> steps;
  size_t corner = 0;
  size_t stride = 1;
  for (int axis = 0; axis < 3; ++axis, stride *= kViewTableSide) {
    const float place =
        radiance[axis] > 0
            ? std::min(kEntriesPerStop * std::log2(1 + kToe * radiance[axis]), float{kLast})
            : 0;
    const int below = std::min(static_cast<int>(place), kLast - 1);
    corner += below * stride;
    steps[axis] = {place - static_cast<float>(below), stride};
  }
  std::ranges::sort(steps, std::greater());

  const auto entry = [&](size_t index) {
    std::array<uint16_t, 3> codes{};
    std::memcpy(codes.data(), &table_[index * sizeof(codes)], sizeof(codes));
    return glm::vec3(codes[0], codes[1], codes[2]);
  };
  glm::vec3 sum(0);
  float rest = 1;
  for (const auto& [fraction, step] : steps) {
    sum += (rest - fraction) * entry(corner);
    rest = fraction;
    corner += step;
  }
  return (sum + rest * entry(corner)) / 65535.0F;
}

}  // namespace residua
