// Frame numbers as users write them.
#pragma once

#include <cstdint>
#include <span>
#include <string>

#include "absl/strings/str_cat.h"

namespace residua {

// Rising frames in the notation of --frames, such as "1,3,5-9" or "1-96x4".
inline std::string FormatFrames(std::span<const int> frames) {
  std::string text;
  while (!frames.empty()) {
    const auto gap = [&](size_t i) { return int64_t{frames[i]} - frames[i - 1]; };
    size_t count = 1;
    while (count < frames.size() && gap(count) == gap(1)) ++count;
    if (count == 2 && gap(1) != 1) count = 1;  // "1,5" reads better than "1-5x4".
    absl::StrAppend(&text, text.empty() ? "" : ",", frames[0]);
    if (count > 1) absl::StrAppend(&text, "-", frames[count - 1]);
    if (count > 1 && gap(1) != 1) absl::StrAppend(&text, "x", gap(1));
    frames = frames.subspan(count);
  }
  return text;
}

}  // namespace residua
