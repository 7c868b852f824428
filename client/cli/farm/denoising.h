// Denoising on this machine.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "core/denoise/denoiser.h"
#include "core/scene/shot.h"

namespace residua::client {

// Null unless the shot's settings ask for one. If there is none, that is an error with --denoise.
// Otherwise the user is told, and `shot` is replaced by one that does not ask.
absl::StatusOr<std::shared_ptr<const Denoiser>> DenoiserFor(const Context& context,
                                                            std::shared_ptr<const Shot>& shot);

}  // namespace residua::client
