// Animation clips, with KHR_animation_pointer.
#pragma once

#include <vector>

#include "core/scene/gltf/asset.h"
#include "core/scene/gltf/needs.h"
#include "core/scene/gltf/rig.h"

namespace residua::gltf {

// Adds the clip's channels to a rig whose nodes, materials, cameras and lights have been read.
void AddClip(Asset& asset, const Needs& needs, const Json& animation, Rig& rig);

}  // namespace residua::gltf
