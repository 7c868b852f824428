// A .blend file as a shot: Blender runs our exporter, which writes a protobuf scene.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "core/scene/local_shot.h"

namespace residua::client {

// By its name, which may be a backup's, as in shot.blend1.
bool IsBlend(const std::string& path);

// Exports the frames that `settings` ask for, and loads them. The scene's file is `stem`.rscene, in
// a temporary folder that lasts as long as the shot.
absl::StatusOr<LocalShot> OpenBlend(const Context& context, const std::string& path,
                                    v1::RenderSettings settings, const std::string& stem);

// One of Blender's own views, or with a configuration, what Blender's OpenColorIO makes of that.
absl::StatusOr<v1::DisplayView> BakeWithBlender(const Context& context, const ViewFlags& choice);

}  // namespace residua::client
