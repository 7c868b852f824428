#include "core/render/guiding/warp.h"

#include <cmath>
#include <numeric>
#include <span>

namespace residua {
namespace {

Warp::Cdf MakeCdf(std::span<const double> weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const bool even = !(total > 0 && std::isfinite(total));
  Warp::Cdf cdf{};
  double sum = 0;
  for (int i = 0; i < Warp::kSide; ++i) {
    sum += weights[i];
    const double share = even ? (i + 1.0) / Warp::kSide : sum / total;
    cdf[i] = static_cast<uint16_t>(std::lround(share * (Warp::kWhole - Warp::kSide)) + i + 1);
  }
  return cdf;
}

double ChanceIn(const Warp::Cdf& cdf, int i) {
  return static_cast<double>(cdf[i] - (i > 0 ? cdf[i - 1] : 0)) / Warp::kWhole;
}

}  // namespace

double Warp::Pmf(int bin) const {
  return ChanceIn(rows, bin / kSide) * ChanceIn(columns[bin / kSide], bin % kSide);
}

Warp MakeWarp(const BinValues& weights) {
  Warp warp{};
  std::array<double, Warp::kSide> sums{};
  for (size_t row = 0; row < sums.size(); ++row) {
    const auto own = std::span(weights).subspan(row * Warp::kSide, Warp::kSide);
    sums[row] = std::accumulate(own.begin(), own.end(), 0.0);
    warp.columns[row] = MakeCdf(own);
  }
  warp.rows = MakeCdf(sums);
  return warp;
}

}  // namespace residua
