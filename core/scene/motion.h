// Time within a frame: the shutter, and how things stand while it is open.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/scene/scene.h"
#include "core/scene/state.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// Its times are offsets: in frames after the frame.
struct Shutter {
  explicit Shutter(const v1::RenderSettings& settings);

  bool blurs() const { return close > open; }
  double At(double share) const { return open + share * (close - open); }
  // The ends of equal steps through it, but for the frame itself. Empty unless it blurs.
  std::vector<double> Steps(int count) const;

  double open = 0;
  double close = 0;
};

// A shot that is written down, or paired with another, keeps its motion in this many steps.
inline constexpr int kWrittenMotionSteps = 8;

// An instant, `t` of the way from one state to another.
struct MotionSpan {
  FrameState from;
  FrameState to;  // Empty where `t` is zero.
  double t = 0;
};

// The span that holds `offset`, among a frame and its keys at the rising `offsets`. Beyond them the
// nearest holds.
MotionSpan SpanAmong(std::span<const double> offsets, double offset, FrameState frame,
                     const std::function<FrameState(size_t key)>& state_of_key);

// `frame`, with its camera and its objects posed as at an instant near it. Its lamps, materials and
// visibility hold for as long as the shutter is open, as in Cycles.
FrameState PosedAs(const Scene& scene, FrameState frame, const MotionSpan& instant);

}  // namespace residua
