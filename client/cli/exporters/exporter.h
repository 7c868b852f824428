// A shot that another program must turn into a protobuf scene: a .blend or a USD file.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "core/scene/local_shot.h"

namespace residua::client {

// By its name.
bool NeedsExporter(const std::string& path);

// Refuses the flags that are for another kind of file.
absl::Status CheckExporterFlags(const Options& options, const std::string& path);

// Exports the frames that `settings` ask for, and loads them. The scene's file is `stem`.rscene, in
// a temporary folder that lasts as long as the shot.
absl::StatusOr<LocalShot> OpenExported(const Context& context, const std::string& path,
                                       v1::RenderSettings settings, const std::string& stem);

}  // namespace residua::client
