// What can be told of a graph without running it.
#pragma once

#include <optional>
#include <string>

#include "core/scene/material.h"

namespace residua {

// The material that has this graph. Its other values are a guess for those who do not run graphs,
// but it emits if the graph may.
Material MaterialOf(std::string name, SharedGraph graph);

// The UV set that a mesh's tangents must follow, if the graph needs any.
std::optional<int> TangentUvSetOf(const Graph& graph);

}  // namespace residua
