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

#include "core/plan/statistics/cell_packet.h"

namespace residua {

// Frames are smoothed in windows of at most this many. Noise is not worth carrying much further,
// and a window's frames can be delivered without waiting for the next.
inline constexpr int kLongestWindow = 32;

enum Measurement : uint8_t { kPlain, kOnPlate, kLink };
inline constexpr int kMeasurements = 3;

template <typename T>
using ByMeasurement = std::array<T, kMeasurements>;

// `Real` is a double for one cell, or packet::Floats for several.
template <typename Real>
struct SmoothedFrame {
  // What goes in.
  ByMeasurement<Real> precision{};  // One over the variance; zero for what is not measured.
  Real multiplier{};                // Lagrange's, for this frame's variance.

  // The estimate from the past is
  //   own[kPlain] plain + own[kOnPlate] (plate + residual) + own[kLink] (previous estimate + link).
  // The frame is that, moved by `from_next` toward the next frame less its link.
  ByMeasurement<Real> own{};
  Real from_next{};

  Real variance{};        // Infinite if nothing bears on the frame.
  Real plate_variance{};  // The part of it that is the plate's.
  // How much of the frame, or for a link of either frame beside it, rests on each measurement.
  ByMeasurement<Real> share{};
  // The Lagrangian's derivative by each measurement's variance, through all the frames that use it.
  ByMeasurement<Real> sensitivity{};
};

// Without `both_ways` a frame uses only those before it, as in a chain.
template <typename Real>
void KalmanSmooth(std::span<SmoothedFrame<Real>> frames, Real plate_variance, bool both_ways);

}  // namespace residua
