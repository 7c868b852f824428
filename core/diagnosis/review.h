// Looks over a job's frames as they are finished, and says which are dark and why.
#pragma once

#include <cstddef>
#include <memory>
#include <set>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/diagnosis/brightness.h"
#include "core/scene/shot.h"

namespace residua {

// For one thread at a time.
class FrameReview {
 public:
  using ShotSource = absl::FunctionRef<absl::StatusOr<std::shared_ptr<const Shot>>()>;

  // Returns the notices that this frame adds: one for each new cause. The shot is asked for only if
  // the frame may be dark, and then for the 1st, 2nd, 4th, 8th... such frame, so a long shot costs
  // little.
  absl::StatusOr<std::vector<std::string>> Add(int frame, const Brightness& brightness,
                                               ShotSource shot);

  // After the last frame: a notice that lists the dark ones, unless each has had its own.
  std::vector<std::string> Finish() const;

 private:
  size_t suspects_ = 0;
  double coverage_ = 1;  // Of the last frame that was probed.
  std::set<std::string> causes_;
  std::set<int> dark_;
};

}  // namespace residua
