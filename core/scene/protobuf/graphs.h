// Graphs, from and to their message. Reading checks all but the images, and throws a Refusal.
#pragma once

#include "core/scene/graph/graph.h"
#include "residua/v1/scene.pb.h"

namespace residua::protobuf {

SharedGraph FromMessage(const v1::SceneGraph& message);
v1::SceneGraph ToMessage(const Graph& graph);

}  // namespace residua::protobuf
