// Motion blur. A pass is the mean of slices of the shutter, each of which is an ordinary state at
// one instant, so no estimator knows of time. The slices are evenly spaced, and shifted together by
// a random share u of one step, which makes the expected picture exact:
//   t_s = open + (close - open) (s + u) / K
#pragma once

#include <cstdint>
#include <utility>

#include "absl/status/statusor.h"
#include "residua/v1/plan.pb.h"

namespace residua {

struct Slice {
  // The first and the end of those of a pixel's `length` samples that fall to it. Sample j is at
  // the time (j + v) / length, for a v that `bits` choose, so each slice expects length / count of
  // them.
  std::pair<uint32_t, uint32_t> ShareOf(uint32_t length, uint32_t bits) const {
    const uint64_t shift = uint64_t{bits} * count >> 32;
    const auto first = [&](uint64_t slice) {
      return static_cast<uint32_t>((slice * length + shift) / count);
    };
    return {first(index), first(index + 1)};
  }

  uint32_t index = 0;
  uint32_t count = 1;
};

// The larger of its states' counts.
absl::StatusOr<uint32_t> SliceCountOf(const v1::Pass& pass);

// The time of one of the pass's states in a slice, in frames after its own. A state has the same
// instants in all of a job's final passes, so that it cancels between them.
double OffsetOf(const v1::StateRef& state, const Slice& slice, const v1::Pass& pass,
                const v1::RenderSettings& settings);

}  // namespace residua
