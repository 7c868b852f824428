// Lookups in tables and images. Values are blended as they are stored, and decoded afterwards.
#pragma once

#include "core/render/graph/program.h"
#include "core/render/simd/graph/arithmetic.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

using Rgba = std::array<Float, 4>;

HWY_INLINE Rgba RowsAt(const float* rows, Uint index) {
  const PerLane<uint32_t> indices = Spill(index);
  PerLane<const float*> from;
  for (int lane = 0; lane < kLanes; ++lane) from[lane] = rows + size_t{4} * indices[lane];
  return GatherFour(from, 0);
}

// Op::kTable: the rows are spread from 0 to 1. With Extension::kExtend its ends go on straight.
inline Rgba LookUpTable(const shading::Settings& settings, const Arguments& x) {
  const float* rows = &settings.table->front().x;
  const auto last = static_cast<float>(settings.table->size() - 1);
  const Float place =
      (settings.extension == shading::Extension::kExtend ? x[0] : Saturate(x[0])) * last;
  if (settings.filter == shading::Filter::kClosest) {
    return RowsAt(rows, Truncate(Clamp(place, 0.0F, last)));
  }
  const Uint row = Truncate(Clamp(place, 0.0F, last - 1));
  Rgba result = RowsAt(rows, row);
  const Rgba next = RowsAt(rows + 4, row);
  for (int i = 0; i < 4; ++i) result[i] = Lerp(result[i], next[i], place - ToFloat(row));
  return result;
}

HWY_INLINE Rgba TexelsAt(const TextureImage& image, Uint index) {
  if (!image.rgba_float.empty()) return RowsAt(image.rgba_float.data(), index);
  if (!image.rgba8.empty()) {
    const Uint bytes = Gather(reinterpret_cast<const uint32_t*>(image.rgba8.data()), index);
    const auto channel = [&](int shift)
                             HWY_ATTR { return ToFloat((bytes >> shift) & 0xffU) * (1.0F / 255); };
    return {channel(0), channel(8), channel(16), channel(24)};
  }
  const auto* pairs = reinterpret_cast<const uint32_t*>(image.rgba16.data());
  const Uint low = Gather(pairs, index << 1);
  const Uint high = Gather(pairs + 1, index << 1);
  const auto channel = [](Uint bits) HWY_ATTR { return ToFloat(bits & 0xffffU) * (1.0F / 65535); };
  return {channel(low), channel(low >> 16), channel(high), channel(high >> 16)};
}

// The texels that a filter covers along one axis.
template <int kTaps>
struct Taps {
  HWY_INLINE Taps(Float coordinate, int texels, shading::Extension extension) {
    const auto size = static_cast<float>(texels);
    const Float x = Bounded(coordinate * size) - (kTaps == 1 ? 0.0F : 0.5F);
    const Float t = x - Floor(x);
    const Float s = 1.0F - t;
    if constexpr (kTaps == 1) {
      weight = {1.0F};
    } else if constexpr (kTaps == 2) {
      weight = {s, t};
    } else {  // A cubic B-spline.
      weight = {s * s * s * (1.0F / 6), (0.5F * t - 1.0F) * t * t + 2.0F / 3,
                (0.5F * s - 1.0F) * s * s + 2.0F / 3, t * t * t * (1.0F / 6)};
    }
#pragma GCC unroll 4
    for (int i = 0; i < kTaps; ++i) {
      Float at = Floor(x) + static_cast<float>(kTaps == 4 ? i - 1 : i);
      if (extension == shading::Extension::kRepeat) {
        at = at - size * Floor((at + 0.5F) * (1 / size));
      } else if (extension == shading::Extension::kMirror) {
        at = at - 2 * size * Floor((at + 0.5F) * (0.5F / size));
        at = Min(at, (2 * size - 1) - at);
      } else if (extension == shading::Extension::kClip) {
        weight[i] = OrZero((at >= 0.0F) & (at < size), weight[i]);
      }
      texel[i] = Truncate(Clamp(at, 0.0F, size - 1));
    }
  }

  std::array<Uint, kTaps> texel;
  std::array<Float, kTaps> weight;
};

template <int kTaps>
HWY_NOINLINE Rgba Filtered(const shading::Settings& settings, Float u, Float v) {
  const TextureImage& image = *settings.image;
  const Taps<kTaps> across(u, image.width, settings.extension);
  const Taps<kTaps> up(v, image.height, settings.extension);
  Rgba sum = {0.0F, 0.0F, 0.0F, 0.0F};
  for (int y = 0; y < kTaps; ++y) {
    const Uint row = (static_cast<uint32_t>(image.height - 1) - up.texel[y]) *
                     static_cast<uint32_t>(image.width);
    for (int x = 0; x < kTaps; ++x) {
      const Rgba texel = TexelsAt(image, row + across.texel[x]);
      const Float weight = up.weight[y] * across.weight[x];
      const Float of_color = settings.multiplies_alpha ? weight * texel[3] : weight;
#pragma GCC unroll 4
      for (int i = 0; i < 4; ++i) sum[i] += texel[i] * (i < 3 ? of_color : weight);
    }
  }
  return sum;
}

// Op::kTexel: at u and v, from the bottom left. Where no lane's third argument is above zero, the
// image is not read.
inline Rgba LookUpImage(const shading::Settings& settings, const Arguments& x) {
  if (!Any(x[2] > 0.0F)) return {0.0F, 0.0F, 0.0F, 0.0F};
  if (settings.filter == shading::Filter::kLinear) return Filtered<2>(settings, x[0], x[1]);
  return settings.filter == shading::Filter::kClosest ? Filtered<1>(settings, x[0], x[1])
                                                      : Filtered<4>(settings, x[0], x[1]);
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
