// The node tree, and the skins, instances, cameras and lights that hang on it.
#pragma once

#include <vector>

#include "core/scene/gltf/asset.h"
#include "core/scene/gltf/rig.h"

namespace residua::gltf {

// Fills in the rig's nodes and their order. Refuses anything that is not a forest.
void ReadNodes(Asset& asset, Rig& rig);

// The nodes of the file's default scene, or of its first, in rising order.
std::vector<size_t> NodesInScene(Asset& asset, const Rig& rig);

Rig::Skin ReadSkin(Asset& asset, const Json& skin);

// EXT_mesh_gpu_instancing: each instance's transform within its node.
std::vector<glm::dmat4> ReadInstances(Asset& asset, const Json& attributes);

CameraValues ReadCamera(Asset& asset, const Json& camera);
LightValues ReadLight(const Json& light);

}  // namespace residua::gltf
