// A server and a worker inside this process.
#pragma once

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/farm_client.h"
#include "core/denoise/denoiser.h"
#include "core/scene/shot.h"

namespace residua::client {

// Starts a farm for a shot that is loaded already, submits `spec`, and calls `follow`. Afterwards
// nothing is left but what --state keeps for a retake.
absl::Status RunLocally(const Context& context, const std::shared_ptr<const Shot>& shot,
                        const v1::JobSpec& spec, const std::shared_ptr<const Denoiser>& denoiser,
                        const std::function<absl::Status(FarmClient&, const v1::Job&)>& follow);

}  // namespace residua::client
