#include "core/render/distribution.h"

#include <numeric>

namespace residua {

Distribution::Distribution(std::span<const double> weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  const auto weight = [&](size_t i) { return total > 0 ? weights[i] : 1.0; };
  const double sum = total > 0 ? total : static_cast<double>(weights.size());
  int64_t positive = 0;
  for (size_t i = 0; i < weights.size(); ++i) positive += weight(i) > 0 ? 1 : 0;

  // Each item of positive weight gets one number, and its share of the rest.
  const auto rest = static_cast<double>((int64_t{1} << 32) - positive);
  double so_far = 0;
  int64_t granted = 0;
  last_.reserve(weights.size());
  for (size_t i = 0; i < weights.size(); ++i) {
    so_far += weight(i);
    granted += weight(i) > 0 ? 1 : 0;
    last_.push_back(static_cast<int64_t>(so_far / sum * rest) + granted - 1);
  }
}

}  // namespace residua
