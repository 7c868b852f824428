// Reading glTF 2.0.
#pragma once

#include <string>

#include "core/scene/imported_shot.h"

namespace residua::gltf {

// Takes the bytes of a .gltf or a .glb, and writes the names of the camera and the clip that it
// chose into the settings. Throws a Refusal.
ImportedShot Import(std::string bytes, const FileReader& read, v1::RenderSettings& settings);

}  // namespace residua::gltf
