// EXT_meshopt_compression and KHR_meshopt_compression. `extension` is a buffer view's object.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "core/scene/gltf/json.h"

namespace residua::gltf {

uint64_t MeshoptDecodedSize(const Json& extension);
std::string DecodeMeshopt(const Json& extension, std::string_view compressed);

}  // namespace residua::gltf
