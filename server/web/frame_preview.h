// The dashboard's pictures.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "server/coordinator/frame_sender.h"

namespace residua {

// A PNG of a frame, at most 1,280 pixels on a side. With `less`, it shows what was added to that
// other frame, in a diverging colour map.
absl::StatusOr<std::string> FramePreview(FrameSender& frames, const std::string& job_id, int frame,
                                         std::optional<int> less);

}  // namespace residua
