#include "core/diagnosis/review.h"

#include <bit>

#include "absl/strings/str_cat.h"
#include "core/base/frame_ranges.h"
#include "core/base/status.h"
#include "core/diagnosis/causes.h"

namespace residua {

absl::StatusOr<std::vector<std::string>> FrameReview::Add(int frame, const Brightness& brightness,
                                                          ShotSource shot) {
  std::vector<std::string> notices;
  if (!brightness.IsDark(1)) return notices;
  if (std::has_single_bit(++suspects_) || (dark_.empty() && brightness.IsDark(coverage_))) {
    ASSIGN_OR_RETURN(const std::shared_ptr<const Shot> loaded, shot());
    const Verdict verdict = WhyDark(*loaded, frame, brightness);
    coverage_ = verdict.coverage;
    if (verdict.cause && causes_.insert(*verdict.cause).second)
      notices.push_back(DarkFrameNotice(frame, *verdict.cause));
  }
  if (brightness.IsDark(coverage_)) dark_.insert(frame);
  return notices;
}

std::vector<std::string> FrameReview::Finish() const {
  if (dark_.size() == causes_.size()) return {};
  return {
      absl::StrCat("frames ", FormatFrames(std::vector(dark_.begin(), dark_.end())), " are dark.")};
}

}  // namespace residua
