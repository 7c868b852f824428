// An animation sampler: keys, and the curve through them.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/scene/gltf/asset.h"

namespace residua::gltf {

// A value that does not change between two keys comes out the same to the last bit.
class Track {
 public:
  // Each key has `width` numbers. A rotation is a quaternion, and comes out not normalized.
  Track(Asset& asset, const Json& sampler, size_t width, bool is_rotation, bool force_step);

  size_t width() const { return width_; }
  double start() const { return times_.front(); }
  double end() const { return times_.back(); }

  // The value at a frame. Before the first key and after the last, it holds.
  void Sample(double frame, double fps, std::span<double> out) const;

 private:
  enum class Curve : uint8_t { kStep, kLinear, kCubic };

  static Curve CurveNamed(const Json& interpolation);
  std::span<const float> Row(size_t row) const;
  std::span<const float> Value(size_t key) const;
  void RemoveRoundingNoise();
  void Slerp(size_t key, double t, std::span<double> out) const;

  Curve curve_ = Curve::kLinear;
  size_t width_;
  bool is_rotation_;
  std::vector<float> times_;
  std::vector<float> values_;  // For a cubic key: the tangent in, the value, the tangent out.
};

}  // namespace residua::gltf
