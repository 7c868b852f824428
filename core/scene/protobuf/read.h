// Reading a serialized residua.v1.Scene.
#pragma once

#include <string>

#include "core/scene/imported_shot.h"

namespace residua::protobuf {

// By its first field, or else by the name's ending in .rscene.
bool IsScene(const std::string& name, const std::string& bytes);

// If the scene has defaults, `settings` become `given` over those. Throws a Refusal.
ImportedShot Import(std::string bytes, const FileReader& read, const v1::RenderSettings& given,
                    v1::RenderSettings& settings);

}  // namespace residua::protobuf
