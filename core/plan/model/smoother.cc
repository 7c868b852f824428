#include "core/plan/model/smoother.h"

#include <algorithm>
#include <limits>

#include "core/plan/constants.h"

namespace residua {
namespace {

double Ratio(double part, double whole) { return whole > 0 ? part / whole : 0; }

// An estimate of a frame from the frames on one side of it.
struct Side {
  double precision = 0;  // As the weights see it.
  double variance = 0;   // Without the plate's.
  double plate = 0;      // The plate's coefficient.
};

// The same estimate, carried over a link to the next frame.
Side Carried(const Side& side, double link_precision, double link_variance) {
  return {Ratio(side.precision * link_precision, side.precision + link_precision),
          side.variance + link_variance, side.plate};
}

// A frame's own measurements.
struct Own {
  ByMeasurement<double> variance;
  double plain;
  double on_plate;  // Precisions.
};

// Fills in the weights of the measurements and of what was carried.
Side Combined(const Own& own, const Side& carried, ByMeasurement<double>& weights) {
  const double precision = own.plain + own.on_plate + carried.precision;
  const double scale = Ratio(1, precision);
  weights = {own.plain * scale, own.on_plate * scale, carried.precision * scale};
  return {precision,
          weights[kPlain] * weights[kPlain] * own.variance[kPlain] +
              weights[kOnPlate] * weights[kOnPlate] * own.variance[kOnPlate] +
              weights[kLink] * weights[kLink] * carried.variance,
          weights[kOnPlate] + weights[kLink] * carried.plate};
}

}  // namespace

void KalmanSmooth(std::span<SmoothedFrame> frames, double plate_variance, bool both_ways) {
  const int count = static_cast<int>(frames.size());
  std::array<Own, kLongestWindow> own;
  std::array<Side, kLongestWindow> past;
  for (int f = 0; f < count; ++f) {
    const ByMeasurement<double>& precision = frames[f].precision;
    for (int m = 0; m < kMeasurements; ++m) own[f].variance[m] = Ratio(1, precision[m]);
    own[f].plain = precision[kPlain];
    own[f].on_plate =
        precision[kOnPlate] / (1 + precision[kOnPlate] * tuning::kPlateRepeats * plate_variance);
    const Side carried =
        f > 0 ? Carried(past[f - 1], precision[kLink], own[f].variance[kLink]) : Side{};
    past[f] = Combined(own[f], carried, frames[f].own);
  }

  // The past and the future share no samples but the plate's, so their variances add.
  std::array<ByMeasurement<double>, kLongestWindow> backward;
  std::array<double, kLongestWindow> future_share;
  Side future;
  double demand = 0;  // The multiplier of the variance that is carried into the next frame.
  for (int f = count - 1; f >= 0; --f) {
    SmoothedFrame& frame = frames[f];
    const double next_link = both_ways && f + 1 < count ? frames[f + 1].precision[kLink] : 0;
    const double b = Ratio(future.precision, past[f].precision + future.precision);
    const double a = 1 - b;
    const double plate = a * past[f].plate + b * future.plate;
    future_share[f] = b;
    frame.from_next = Ratio(next_link, next_link + past[f].precision);
    frame.plate_variance = plate * plate * plate_variance;
    frame.variance = past[f].precision + future.precision > 0
                         ? a * a * past[f].variance + b * b * future.variance + frame.plate_variance
                         : std::numeric_limits<double>::infinity();
    const double multiplier = frame.multiplier * a * a + demand;
    for (int m = 0; m < kMeasurements; ++m) {
      frame.share[m] = a * frame.own[m];
      frame.sensitivity[m] = multiplier * frame.own[m] * frame.own[m];
    }
    demand = frame.sensitivity[kLink];
    future = Carried(Combined(own[f], future, backward[f]), both_ways ? frame.precision[kLink] : 0,
                     own[f].variance[kLink]);
  }

  // What each measurement is worth to the frames before it.
  demand = 0;
  for (int f = 1; f < count && both_ways; ++f) {
    const double b = future_share[f - 1];
    demand =
        frames[f - 1].multiplier * b * b + demand * backward[f - 1][kLink] * backward[f - 1][kLink];
    SmoothedFrame& frame = frames[f];
    frame.sensitivity[kPlain] += demand * backward[f][kPlain] * backward[f][kPlain];
    frame.sensitivity[kOnPlate] += demand * backward[f][kOnPlate] * backward[f][kOnPlate];
    frame.sensitivity[kLink] += demand;
    frame.share[kLink] = std::max(frame.share[kLink], b);
  }
}

}  // namespace residua
