// The node tree, and the skins, instances, cameras and lights that hang on it.
#pragma once

#include <vector>

#include "core/scene/gltf/asset.h"
#include "core/scene/gltf/needs.h"
#include "core/scene/gltf/rig.h"

namespace residua::gltf {

// The nodes that the file's default scene lists, or its first. Without scenes, all of them.
std::vector<size_t> RootsOfScene(Asset& asset);

// Fills in the rig's nodes and their order. Those that are needed must form a forest.
void ReadNodes(Asset& asset, const Needs& needs, Rig& rig);

Rig::Skin ReadSkin(Asset& asset, const Json& skin);

// EXT_mesh_gpu_instancing: each instance's transform within its node.
std::vector<glm::dmat4> ReadInstances(Asset& asset, const Json& attributes);

CameraValues ReadCamera(Asset& asset, const Json& camera);
LightValues ReadLight(Asset& asset, const Json& light);

}  // namespace residua::gltf
