// A USD file as a shot: the Python package's `residua-usd` writes a protobuf scene.
#pragma once

#include <filesystem>
#include <string>

#include "absl/status/status.h"
#include "client/cli/commands/commands.h"
#include "client/cli/messages/json.h"

namespace residua::client {

// By its name.
bool IsUsd(const std::string& path);

// Writes the scene into `folder`. With USD's flags, `request` gives the fields of the exporter's
// Request.
absl::Status ExportUsd(const Context& context, Json request, const std::filesystem::path& folder);

}  // namespace residua::client
