// Rays that meet the change, traced on in both states with the same random numbers. They
// estimate the reflected part of L_B - L_A in docs/first-change.md, equation 1.
#pragma once

#include "core/render/simd/kernel.h"
#include "core/residual/simd/crossing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A queue, since few rays of a batch fork.
class Forks {
 public:
  explicit Forks(const Change& change) : change_(change) {}

  int count() const { return paths_.rays.count; }
  // Whether another packet might not fit.
  bool full() const { return count() > kBatchSize - kLanes; }

  // Queues the lanes `forks`. `still` is what their rays hit without the change. The appender
  // puts the caller's own data for them at the same places.
  Appender Add(Mask forks, const Path& path, const Hit& still, const Crossing& crossing);

  // Empties the queue. Returns, for each fork in turn, the new state's light less the old one's,
  // in `bins` tallies: the last bin has the paths of the greatest depth allowed, the one before
  // those of one vertex fewer, and the first all the rest.
  std::span<const Tally> Trace(uint32_t bins);

 private:
  const Change& change_;
  Kernel kernel_{};
  Paths paths_{};
  Paths copy_{};
  Hits hits_before_{};
  Hits hits_after_{};
  std::vector<Tally> before_;
  std::vector<Tally> after_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
