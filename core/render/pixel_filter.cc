#include "core/render/pixel_filter.h"

#include <cmath>
#include <numbers>

namespace residua {
namespace {

// An antiderivative of the filter, at `t` of its radius.
double IntegralOfFilter(v1::PixelFilter kind, double t) {
  // Its radius is six standard deviations.
  if (kind == v1::PIXEL_FILTER_GAUSSIAN) return std::erf(6 * t / std::numbers::sqrt2);
  if (kind != v1::PIXEL_FILTER_BLACKMAN_HARRIS) return t;
  // The window of four terms (Harris 1978), about its centre: the sum of a_k cos(k pi t).
  constexpr std::array kTerms = {0.35875, 0.48829, 0.14128, 0.01168};
  double sum = kTerms[0] * t;
  for (int k = 1; k < 4; ++k) {
    sum += kTerms[k] * std::sin(k * std::numbers::pi * t) / (k * std::numbers::pi);
  }
  return sum;
}

}  // namespace

PixelFilter MakePixelFilter(v1::PixelFilter kind, double width) {
  const double radius = kind == v1::PIXEL_FILTER_GAUSSIAN          ? 1.5 * width
                        : kind == v1::PIXEL_FILTER_BLACKMAN_HARRIS ? width
                                                                   : width / 2;
  if (kind <= v1::PIXEL_FILTER_BOX && (width == 0 || width == 1)) return {};
  PixelFilter filter{.radius = static_cast<float>(radius)};
  for (int step = 1; step <= PixelFilter::kSteps; ++step) {
    const double t = 2.0 * step / PixelFilter::kSteps - 1;
    filter.cdf[step] =
        static_cast<float>(0.5 + 0.5 * IntegralOfFilter(kind, t) / IntegralOfFilter(kind, 1));
  }
  return filter;
}

}  // namespace residua
