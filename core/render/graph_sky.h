// The sky of a world that is a graph.
#pragma once

#include <memory>

#include "core/render/sky.h"

namespace residua {

// Rays run the graph. Directions are sampled by a map that is drawn from it.
std::unique_ptr<Sky> MakeGraphSky(const Scene& scene, const SharedGraph& world);

}  // namespace residua
