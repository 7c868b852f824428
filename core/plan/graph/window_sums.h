// Writing a window of frames: their passes, and the sums that SmoothedFrame describes.
#pragma once

#include <functional>

#include "core/plan/graph/round.h"
#include "core/plan/model/allocation.h"

namespace residua {

// Node 0 stands for what is not there.
struct FrameNodes {
  ByMeasurement<uint32_t> passes{};
  uint32_t picture = 0;
};

// `order_of` gives a pass's role, states and estimator, for a frame's place in the window.
absl::StatusOr<std::vector<FrameNodes>> AddWindow(
    Round& round, std::span<const FrameEffort> efforts, uint32_t plate,
    const std::function<PassOrder(Measurement, size_t)>& order_of);

}  // namespace residua
