// Which view a job's pictures get.
#pragma once

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "residua/v1/image.pb.h"

namespace residua::client {

// The shot's or the job's `own`, unless the flags choose another, which keeps its exposure and
// gamma.
absl::StatusOr<v1::DisplayView> ChooseView(const Context& context, const v1::DisplayView& own);

}  // namespace residua::client
