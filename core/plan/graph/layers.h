// Adding the layers that a job asks for to its frames.
#pragma once

#include "core/plan/graph/round.h"

namespace residua {

// Replaces the frame's node by one with the layers after its picture, if the job wants any.
// `noise` is the frame's variance over that of plain path tracing; empty where they are the same.
absl::Status AddLayers(Round& round, v1::FramePlan& frame, const CellMap& noise = {});

// The same for a lone residual, which gets the change in alpha if the background is transparent.
absl::Status AddChangeOfAlpha(Round& round, v1::FramePlan& frame);

// If the settings ask for denoising. A frame gets its denoised picture, which one that is `reused`
// may find in the store. A residual alone gets the guides of its new state.
absl::Status AddDenoised(Round& round, v1::FramePlan& frame, bool reused);
absl::Status AddGuides(Round& round, v1::FramePlan& frame);
// What it adds to the cost of a frame, however that is traced.
double DenoisingRaysOf(const Round& round);

}  // namespace residua
