// KHR_draco_mesh_compression.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/scene/gltf/accessor.h"

namespace residua::gltf {

struct DracoPrimitive {
  std::vector<uint32_t> indices;  // A list of triangles.
  std::map<std::string, Accessor> attributes;
};

DracoPrimitive DecodeDraco(Asset& asset, const Json& primitive, const Json& extension);

}  // namespace residua::gltf
