#include "core/plan/model/smoother.h"

#include <limits>

#include "core/plan/constants.h"

namespace residua {
namespace {

template <typename Real>
Real Ratio(Real part, Real whole) {
  return whole > 0 ? part / whole : Real{};
}

template <typename Real>
Real Inverse(Real value) {
  return Ratio(Real{} + 1, value);
}

// An estimate of a frame from the frames on one side of it.
template <typename Real>
struct Side {
  Real precision;  // As the weights see it.
  Real variance;   // Without the plate's.
  Real plate;      // The plate's coefficient.
};

// The same estimate, carried over a link to the next frame.
template <typename Real>
Side<Real> Carried(const Side<Real>& side, Real link_precision, Real link_variance) {
  return {side.precision * Ratio(link_precision, side.precision + link_precision),
          side.variance + link_variance, side.plate};
}

// A frame's own measurements.
template <typename Real>
struct Own {
  ByMeasurement<Real> variance;
  Real plain;
  Real on_plate;  // Precisions.
};

// Fills in the weights of the measurements and of what was carried.
template <typename Real>
inline Side<Real> Combined(const Own<Real>& own, const Side<Real>& carried,
                           ByMeasurement<Real>& weights) {
  const Real precision = own.plain + own.on_plate + carried.precision;
  const Real scale = Inverse(precision);
  weights = {own.plain * scale, own.on_plate * scale, carried.precision * scale};
  return {precision,
          weights[kPlain] * weights[kPlain] * own.variance[kPlain] +
              weights[kOnPlate] * weights[kOnPlate] * own.variance[kOnPlate] +
              weights[kLink] * weights[kLink] * carried.variance,
          weights[kOnPlate] + weights[kLink] * carried.plate};
}

}  // namespace

template <typename Real>
void KalmanSmooth(std::span<SmoothedFrame<Real>> frames, Real plate_variance, bool both_ways) {
  const int count = static_cast<int>(frames.size());
  const Real repeated = static_cast<float>(tuning::kPlateRepeats) * plate_variance;
  std::array<Own<Real>, kLongestWindow> own;
  std::array<Side<Real>, kLongestWindow> past;
  for (int f = 0; f < count; ++f) {
    const ByMeasurement<Real>& precision = frames[f].precision;
    for (int m = 0; m < kMeasurements; ++m) own[f].variance[m] = Inverse(precision[m]);
    own[f].plain = precision[kPlain];
    own[f].on_plate = precision[kOnPlate] / (1 + precision[kOnPlate] * repeated);
    const Side<Real> carried =
        f > 0 ? Carried(past[f - 1], precision[kLink], own[f].variance[kLink]) : Side<Real>{};
    past[f] = Combined(own[f], carried, frames[f].own);
  }

  // The past and the future share no samples but the plate's, so their variances add.
  std::array<ByMeasurement<Real>, kLongestWindow> backward;
  std::array<Real, kLongestWindow> future_share;
  Side<Real> future{};
  Real demand{};  // The multiplier of the variance that is carried into the next frame.
  for (int f = count - 1; f >= 0; --f) {
    SmoothedFrame<Real>& frame = frames[f];
    const Real next_link = both_ways && f + 1 < count ? frames[f + 1].precision[kLink] : Real{};
    const Real b = Ratio(future.precision, past[f].precision + future.precision);
    // It is 1 - b, which would cancel where the future knows far more.
    const Real a = Ratio(past[f].precision, past[f].precision + future.precision);
    const Real plate = a * past[f].plate + b * future.plate;
    future_share[f] = b;
    frame.from_next = Ratio(next_link, next_link + past[f].precision);
    frame.plate_variance = plate * plate * plate_variance;
    frame.variance = past[f].precision + future.precision > 0
                         ? a * a * past[f].variance + b * b * future.variance + frame.plate_variance
                         : Real{} + std::numeric_limits<float>::infinity();
    const Real multiplier = frame.multiplier * a * a + demand;
    for (int m = 0; m < kMeasurements; ++m) {
      frame.share[m] = a * frame.own[m];
      frame.sensitivity[m] = multiplier * frame.own[m] * frame.own[m];
    }
    demand = frame.sensitivity[kLink];
    future = Carried(Combined(own[f], future, backward[f]),
                     both_ways ? frame.precision[kLink] : Real{}, own[f].variance[kLink]);
  }

  // What each measurement is worth to the frames before it.
  demand = Real{};
  for (int f = 1; f < count && both_ways; ++f) {
    const Real b = future_share[f - 1];
    demand =
        frames[f - 1].multiplier * b * b + demand * backward[f - 1][kLink] * backward[f - 1][kLink];
    SmoothedFrame<Real>& frame = frames[f];
    frame.sensitivity[kPlain] += demand * backward[f][kPlain] * backward[f][kPlain];
    frame.sensitivity[kOnPlate] += demand * backward[f][kOnPlate] * backward[f][kOnPlate];
    frame.sensitivity[kLink] += demand;
    frame.share[kLink] = frame.share[kLink] < b ? b : frame.share[kLink];
  }
}

template void KalmanSmooth(std::span<SmoothedFrame<double>>, double, bool);
template void KalmanSmooth(std::span<SmoothedFrame<packet::Floats>>, packet::Floats, bool);

}  // namespace residua
