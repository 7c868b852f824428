// Between pixels and points of the film, which are in pixels from the picture's top left corner.
//
// A pixel is the mean of the light along its rays, so its filter f is sampled and is no weight:
//   I_p = integral of f(x - centre_p) L(x) dx
// A splat comes the other way, with x given. It chooses one pixel in proportion to f(x - centre_p),
// and so weighs S(x), the sum of those. S is 1 for the box of one pixel, and near 1 for the others.
// MIS weights leave it out on both sides, so they still add up to one.
#pragma once

#include "core/render/simd/sampler.h"
#include "core/render/view.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// From a pixel's centre, by the inverse of the CDF, which keeps the strata of `u`.
HWY_INLINE Float SampleOffset(const PixelFilter& filter, Float u) {
  Uint step = 0U;
  for (uint32_t half = PixelFilter::kSteps / 2; half > 0; half /= 2) {
    step = Select(Gather(filter.cdf.data(), step + half) <= u, step + half, step);
  }
  const Float low = Gather(filter.cdf.data(), step);
  const Float within = (u - low) / (Gather(filter.cdf.data(), step + 1U) - low);
  return (ToFloat(step) + within) * (2 * filter.radius / PixelFilter::kSteps) - filter.radius;
}

// The pdf of SampleOffset.
HWY_INLINE Float FilterAt(const PixelFilter& filter, Float offset) {
  const float steps_per_pixel = PixelFilter::kSteps / (2 * filter.radius);
  const Float place = (offset + filter.radius) * steps_per_pixel;
  const Mask inside = (place >= 0.0F) & (place < float{PixelFilter::kSteps});
  const Uint step = Truncate(OrZero(inside, place));
  const Float mass = Gather(filter.cdf.data(), step + 1U) - Gather(filter.cdf.data(), step);
  return OrZero(inside, mass * steps_per_pixel);
}

struct Pixel {
  HWY_INLINE Uint IndexIn(const View& view) const {
    return y * static_cast<uint32_t>(view.width) + x;
  }

  Uint x, y;
};

// A point of the film, in proportion to the pixel's filter.
HWY_INLINE Vec2 SampleFilter(const View& view, const Pixel& pixel, const Vec2& u) {
  if (view.filter.is_unit_box()) return {ToFloat(pixel.x) + u.x, ToFloat(pixel.y) + u.y};
  return {ToFloat(pixel.x) + 0.5F + SampleOffset(view.filter, u.x),
          ToFloat(pixel.y) + 0.5F + SampleOffset(view.filter, u.y)};
}

// The one whose square holds a point that is within the picture or on its edge.
HWY_INLINE Pixel PixelAt(const View& view, const Vec2& film) {
  return {Truncate(Min(film.x, static_cast<float>(view.width - 1))),
          Truncate(Min(film.y, static_cast<float>(view.height - 1)))};
}

// Chooses among `count` columns or rows. Returns the sum of their filters at `film`.
HWY_INLINE Float ChooseAlongAxis(const PixelFilter& filter, Float film, int count, Float u,
                                 Uint& chosen) {
  const auto end = static_cast<float>(count);
  const Float first = ToFloat(Truncate(Clamp(film + (0.5F - filter.radius), 0.0F, end)));
  const int taps = static_cast<int>(std::ceil(2 * filter.radius));
  const auto tap = [&](int i) HWY_ATTR {
    const Float pixel = first + static_cast<float>(i);
    return OrZero(pixel < end, FilterAt(filter, film - (pixel + 0.5F)));
  };
  Float sum = 0.0F;
  for (int i = 0; i < taps; ++i) sum += tap(i);
  Float below = 0.0F;
  chosen = 0U;
  for (int i = 0; i < taps; ++i) {
    const Float weight = tap(i);
    chosen = Select((weight > 0.0F) & (below <= u * sum),
                    Truncate(first) + static_cast<uint32_t>(i), chosen);
    below += weight;
  }
  return sum;
}

// The inverse of SampleFilter, with the numbers of `level`. Returns S, which is zero where no pixel
// sees the point.
HWY_INLINE Float ChoosePixel(const View& view, const Vec2& film, const Sampler& sampler, Uint level,
                             Pixel& pixel) {
  const float margin = view.filter.radius - 0.5F;
  const Mask near = (film.x >= -margin) & (film.x < static_cast<float>(view.width) + margin) &
                    (film.y >= -margin) & (film.y < static_cast<float>(view.height) + margin);
  const Vec2 at{OrZero(near, film.x), OrZero(near, film.y)};
  if (view.filter.is_unit_box()) {
    pixel = PixelAt(view, at);
    return OrZero(near, 1.0F);
  }
  const Vec2 u = sampler.Pair(level, Purpose::kFilm);
  return OrZero(near, ChooseAlongAxis(view.filter, at.x, view.width, u.x, pixel.x) *
                          ChooseAlongAxis(view.filter, at.y, view.height, u.y, pixel.y));
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
