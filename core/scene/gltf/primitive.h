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

// False, with a warning, for points and lines and for a primitive without positions.
bool HasSurface(Asset& asset, const Json& primitive);

// What the scene does with a primitive, which decides the attributes that it needs.
struct PrimitiveUse {
  const Material& material;
  bool skinned = false;
  bool morphed = false;
};

// For one that has a surface. Nothing if it has no triangles.
std::optional<Mesh> ReadPrimitive(Asset& asset, const Json& primitive, const PrimitiveUse& use);

}  // namespace residua::gltf
