// Tracing a frame's layers. They are cheap beside its light, so each frame gets its own.
#pragma once

#include "core/render/world.h"
#include "core/residual/tracer.h"

namespace residua {

// A task is a band of rows.
absl::StatusOr<TaskResult> TraceLayers(Stage& stage, const v1::Pass& pass, uint32_t task,
                                       const std::stop_token& stop);

}  // namespace residua
