// Why light is missing from a frame, in words for the user. A remedy is named only if a sketch of
// the frame gets brighter with it.
#pragma once

#include <optional>
#include <string>

#include "core/diagnosis/brightness.h"
#include "core/scene/shot.h"

namespace residua {

struct Verdict {
  double coverage = 0;  // The share of the frame that surfaces fill.
  // Unset if the frame is not dark. It reads on from "frame 7 is dark: ".
  std::optional<std::string> cause;
};

Verdict WhyDark(const Shot& shot, int frame, const Brightness& brightness);

std::string DarkFrameNotice(int frame, const std::string& cause);

// If glass stops most of what some lamp would give to the view, in the job's first, middle or last
// frame. It casts no ray unless the shot has such glass and such a lamp.
std::optional<std::string> GlassNotice(const Shot& shot);

}  // namespace residua
