// A pixel filter along one axis, as the steps that are both sampled and evaluated. Since the two
// agree exactly, a camera's ray and a splat estimate the same integral.
#pragma once

#include <array>

#include "residua/v1/settings.pb.h"

namespace residua {

struct PixelFilter {
  static constexpr int kSteps = 64;

  // The box of one pixel has no table.
  bool is_unit_box() const { return cdf.back() == 0; }

  float radius = 0.5F;  // In pixels.
  // The filter's integral from -radius up to the start of each step, and up to +radius, which is 1.
  std::array<float, kSteps + 1> cdf{};
};

PixelFilter MakePixelFilter(v1::PixelFilter kind, double width);

}  // namespace residua
