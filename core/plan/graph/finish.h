// The last steps for a frame whose picture is planned.
#pragma once

#include "core/plan/graph/round.h"

namespace residua {

// What an earlier job stored for the same state, quality and seed.
std::optional<CacheEntry> RecallFrame(Round& round, const v1::FramePlan& frame);

// Each makes `picture` the frame's, and adds the layers that the job asks for. `noise` is its
// variance over that of plain path tracing; empty where they are the same. `lights` are the nodes
// of the channels that the frame names already. A picture of one layer of lights gets nothing more.
absl::Status FinishTraced(Round& round, v1::FramePlan& frame, uint32_t picture,
                          const CellMap& noise = {}, std::vector<uint32_t> lights = {});
absl::Status FinishReused(Round& round, v1::FramePlan& frame, const CacheEntry& picture);

}  // namespace residua
