#include "core/scene/gltf/track.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>

#include "core/scene/gltf/accessor.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

// Two units in the last place of a float, relative to its size.
constexpr double kRounding = 0x1p-22;

}  // namespace

Track::Track(Asset& asset, const Json& sampler, size_t width, bool is_rotation, bool force_step)
    : width_(width), is_rotation_(is_rotation) {
  const Accessor input(asset, sampler["input"]);
  const Accessor output(asset, sampler["output"]);
  input.ExpectComponents(1, 1);
  asset.Spend((input.count() + output.count() * output.components()) * sizeof(float),
              sampler.where());
  times_ = input.FiniteFloats();
  if (times_.empty()) input.Fail("has no keys");
  if (!std::ranges::is_sorted(times_)) input.Fail("has key times that are not in rising order");
  values_ = output.FiniteFloats();
  const Json curve = sampler["interpolation"];
  const bool has_tangents = values_.size() == 3 * times_.size() * width_;
  curve_ = has_tangents ? Curve::kCubic : Curve::kLinear;
  asset.Excusing(has_tangents ? "It is read as CUBICSPLINE." : "It is read as LINEAR.",
                 [&] { curve_ = CurveNamed(curve); });
  if (force_step) {
    if (curve_ == Curve::kCubic) curve.Fail("cannot be CUBICSPLINE for a switch");
    curve_ = Curve::kStep;
  }
  const size_t needed = times_.size() * width_ * (curve_ == Curve::kCubic ? 3 : 1);
  if (values_.size() != needed) {
    output.Fail(absl::StrCat("has ", values_.size(), " numbers, but ", times_.size(), " keys need ",
                             needed));
  }
  if (curve_ != Curve::kCubic) RemoveRoundingNoise();
}

Track::Curve Track::CurveNamed(const Json& interpolation) {
  const std::string name = interpolation.String("LINEAR");
  if (name == "STEP") return Curve::kStep;
  if (name == "CUBICSPLINE") return Curve::kCubic;
  if (name != "LINEAR") interpolation.Fail("cannot be " + Quoted(name));
  return Curve::kLinear;
}

std::span<const float> Track::Row(size_t row) const {
  return std::span(values_).subspan(row * width_, width_);
}

std::span<const float> Track::Value(size_t key) const {
  return Row(curve_ == Curve::kCubic ? 3 * key + 1 : key);
}

// An exporter that bakes a held pose writes keys that differ in their last bits. Each such key
// takes the value of the one before. So does a quaternion that is the negative of the one before.
void Track::RemoveRoundingNoise() {
  for (size_t key = 1; key < times_.size(); ++key) {
    const std::span<const float> a = Row(key - 1);
    const std::span<const float> b = Row(key);
    double size = 0;
    double change = 0;
    double change_if_negated = 0;
    for (size_t i = 0; i < width_; ++i) {
      size = std::max(size, std::abs(double{a[i]}));
      change = std::max(change, std::abs(double{a[i]} - b[i]));
      change_if_negated = std::max(change_if_negated, std::abs(double{a[i]} + b[i]));
    }
    if (is_rotation_) change = std::min(change, change_if_negated);
    if (change <= kRounding * std::min(size, 1.0)) std::ranges::copy(a, &values_[key * width_]);
  }
}

void Track::Sample(double frame, double fps, std::span<double> out) const {
  // A key that is on this frame but for the rounding of its time counts as on it.
  const double time = frame / fps;
  const double slack = std::min(1e-5 + kRounding * std::abs(time), 0.1 / fps);
  const size_t next = std::ranges::upper_bound(times_, time + slack) - times_.begin();
  const size_t key = next == 0 ? 0 : next - 1;
  const std::span<const float> a = Value(key);
  std::ranges::copy(a, out.begin());
  if (next == 0 || next == times_.size() || curve_ == Curve::kStep || time <= times_[key] + slack) {
    return;
  }

  const std::span<const float> b = Value(next);
  const double duration = double{times_[next]} - times_[key];
  const double t = (time - times_[key]) / duration;
  if (curve_ == Curve::kCubic) {
    // Hermite's basis, written as a step from `a`, which adds exactly nothing to a held value.
    const std::span<const float> leaving = Row(3 * key + 2);
    const std::span<const float> arriving = Row(3 * next);
    for (size_t i = 0; i < width_; ++i) {
      out[i] += t * t * (3 - 2 * t) * (double{b[i]} - a[i]) +
                duration * t * (1 - t) * ((1 - t) * leaving[i] - t * arriving[i]);
    }
  } else if (!is_rotation_) {
    for (size_t i = 0; i < width_; ++i) out[i] += t * (double{b[i]} - a[i]);
  } else if (!std::ranges::equal(a, b)) {
    Slerp(key, t, out);
  }
}

void Track::Slerp(size_t key, double t, std::span<double> out) const {
  const auto unit = [&](size_t k) {
    const glm::dvec4 q(Row(k)[0], Row(k)[1], Row(k)[2], Row(k)[3]);
    return q == glm::dvec4(0) ? glm::dvec4(0, 0, 0, 1) : glm::normalize(q);
  };
  const glm::dvec4 a = unit(key);
  glm::dvec4 b = unit(key + 1);
  if (glm::dot(a, b) < 0) b = -b;  // The short way round.
  const double angle = 2 * std::atan2(glm::length(a - b), glm::length(a + b));
  const glm::dvec4 q =
      angle > 0 ? (a * std::sin((1 - t) * angle) + b * std::sin(t * angle)) / std::sin(angle) : a;
  for (int i = 0; i < 4; ++i) out[i] = q[i];
}

}  // namespace residua::gltf
