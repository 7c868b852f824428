// The paths that splitting has made, which wait for room in the batch.
#pragma once

#include <memory>
#include <vector>

#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// The newest leave first, which keeps it shallow.
class PathStack {
 public:
  HWY_INLINE void Push(Mask lanes, const Path& path) {
    if (used_ == 0 || top().rays.count + Count(lanes) > kBatchSize) {
      if (used_ == batches_.size()) batches_.push_back(std::make_unique<Paths>());
      ++used_;
    }
    Put(Appender(lanes, top().rays.count), path, top());
  }

  // Moves as many as fit.
  void Refill(Paths& paths) {
    while (used_ > 0 && paths.rays.count < kBatchSize) {
      int& left = top().rays.count;
      const int count = std::min({left, kLanes, kBatchSize - paths.rays.count});
      left -= count;
      Put(Appender(Within(0, count), paths.rays.count), LoadPath(top(), left), paths);
      if (left == 0) --used_;
    }
  }

 private:
  Paths& top() { return *batches_[used_ - 1]; }

  std::vector<std::unique_ptr<Paths>> batches_;
  size_t used_ = 0;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
