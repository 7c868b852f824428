// Choosing among items in proportion to their weights.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace residua {

// Inverts the running sum, which keeps stratified numbers stratified. The sums are 32-bit
// integers, so the stated chances are exactly those with which 32 random bits choose.
class Distribution {
 public:
  struct Choice {
    uint32_t index;
    float rest;  // Where the number fell within the item's share, in [0, 1).
  };

  Distribution() = default;

  // An item of positive weight keeps a positive chance. Weights that are all zero count as equal.
  explicit Distribution(std::span<const double> weights);

  size_t size() const { return last_.size(); }
  float Pmf(size_t index) const { return static_cast<float>(Share(index)) * 0x1p-32F; }

  Choice Choose(uint32_t bits) const {
    const auto index =
        static_cast<uint32_t>(std::ranges::lower_bound(last_, int64_t{bits}) - last_.begin());
    const int64_t share = Share(index);
    const float rest =
        static_cast<float>(bits - (last_[index] + 1 - share)) / static_cast<float>(share);
    return {index, std::min(rest, 0x1.fffffep-1F)};
  }

 private:
  int64_t Share(size_t index) const { return last_[index] - (index > 0 ? last_[index - 1] : -1); }

  std::vector<int64_t> last_;  // The highest number that chooses each item or one before it.
};

}  // namespace residua
