// From one primitive of a glTF mesh to a Mesh.
#pragma once

#include <cstdint>
#include <optional>

#include "core/scene/gltf/asset.h"
#include "core/scene/material.h"
#include "core/scene/scene.h"

namespace residua::gltf {

// How many triangles the primitive says it has, without reading any data.
uint64_t DeclaredTriangles(const Asset& asset, const Json& primitive);

// Nothing if it has no triangles. Tangents are generated if the material needs them.
std::optional<Mesh> ReadPrimitive(Asset& asset, const Json& primitive, const Material& material);

}  // namespace residua::gltf
