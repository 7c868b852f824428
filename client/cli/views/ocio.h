// Baking a view of an OpenColorIO configuration into a table.
#pragma once

#include "absl/status/statusor.h"
#include "client/cli/flags/options.h"
#include "residua/v1/image.pb.h"

namespace residua::client {

// Of the configuration in `choice.ocio`. Unimplemented if this build's library cannot read that.
absl::StatusOr<v1::DisplayView> BakeWithOcio(const ViewFlags& choice);

}  // namespace residua::client
