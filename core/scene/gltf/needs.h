// Which parts of a file the picture depends on. A flaw in any other is only worth a warning.
// These look ahead of the readers, and pass over what is broken: the readers report that.
#pragma once

#include <set>
#include <string_view>
#include <vector>

#include "core/scene/gltf/asset.h"
#include "core/scene/material.h"

namespace residua::gltf {

struct Needs {
  // `roots` are the nodes that the scene lists.
  Needs(const Asset& asset, const std::vector<size_t>& roots);

  std::vector<bool> nodes_in_scene;
  // The nodes that place one of the scene's meshes, joints, cameras or lights, and their ancestors.
  std::vector<bool> transforms;
  // Either of the two.
  std::vector<bool> nodes;
  // Of the nodes in the scene.
  std::set<size_t> skinned_meshes;
  std::set<size_t> morphed_meshes;
  // Those that any clip points to.
  std::set<size_t> keyed_materials;
};

// Whether a NumberField or a TextureField of this name has any effect on the material. The factor
// that turns a layer on stands before the layer's other fields, so this can be asked while reading.
bool HasEffect(std::string_view field, const Material& material);

}  // namespace residua::gltf
