// The promises of graph.h, enforced. A broken one throws a Refusal that names the node.
#pragma once

#include "core/scene/graph/graph.h"
#include "core/scene/scene.h"

namespace residua {

std::string NodeLabel(size_t index, const std::string& name);

// Takes nodes in any order, whose links lead to outputs that exist.
SharedGraph CheckGraph(Graph graph);

void CheckImagesOf(const SharedGraph& graph, const Scene& scene);

}  // namespace residua
