// Least squares along time, for one cell: a Kalman filter forward and a smoother backward (Rauch,
// Tung and Striebel 1965), with the frames as states and the links as their dynamics.
//
// A frame can be measured plainly, or as the plate plus a residual; and a link measures its
// difference from the frame before. Each frame is the weighted sum of all that bears on it.
// Whatever the weights are, the sum is unbiased, since they come from pilots and not from these
// samples.
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace residua {

// Frames are smoothed in windows of at most this many. Noise is not worth carrying much further,
// and a window's frames can be delivered without waiting for the next.
inline constexpr int kLongestWindow = 32;

enum Measurement : uint8_t { kPlain, kOnPlate, kLink };
inline constexpr int kMeasurements = 3;

template <typename T>
using ByMeasurement = std::array<T, kMeasurements>;

struct SmoothedFrame {
  // What goes in.
  ByMeasurement<double> precision{};  // One over the variance; zero for what is not measured.
  double multiplier = 0;              // Lagrange's, for this frame's variance.

  // The estimate from the past is
  //   own[kPlain] plain + own[kOnPlate] (plate + residual) + own[kLink] (previous estimate + link).
  // The frame is that, moved by `from_next` toward the next frame less its link.
  ByMeasurement<double> own{};
  double from_next = 0;

  double variance = 0;        // Infinite if nothing bears on the frame.
  double plate_variance = 0;  // The part of it that is the plate's.
  // How much of the frame, or for a link of either frame beside it, rests on each measurement.
  ByMeasurement<double> share{};
  // The Lagrangian's derivative by each measurement's variance, through all the frames that use it.
  ByMeasurement<double> sensitivity{};
};

// Without `both_ways` a frame uses only those before it, as in a chain.
void KalmanSmooth(std::span<SmoothedFrame> frames, double plate_variance, bool both_ways);

}  // namespace residua
