// A .blend file as a shot: Blender runs our exporter, which writes a protobuf scene.
#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "client/cli/messages/json.h"

namespace residua::client {

// By its name, which may be a backup's, as in shot.blend1.
bool IsBlend(const std::string& path);

// Writes the scene into `folder`. With Blender's flags, `request` gives the arguments of
// `export_file` in headless.py.
absl::Status ExportBlend(const Context& context, Json request, const std::filesystem::path& folder);

// One of Blender's own views, or with a configuration, what Blender's OpenColorIO makes of that.
absl::StatusOr<v1::DisplayView> BakeWithBlender(const Context& context, const ViewFlags& choice);

}  // namespace residua::client
