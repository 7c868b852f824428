// Shapes as Embree's geometries. For bvh.cc alone.
#pragma once

#include <map>

#include "core/render/embree.h"
#include "core/render/quads.h"
#include "core/render/tree_turn.h"

namespace residua {

ScenePtr NewScene(RTCDevice device);

// The scenes of the meshes that are instanced, with a filter and without.
using Prototypes = std::map<std::pair<const Vertex*, bool>, ScenePtr>;

// The shape and `quads` must outlive it. The filter, `quads` and `turn` may be null. An instance or
// strands cannot be turned.
GeometryPtr GeometryOf(RTCDevice device, const Shape& shape, RTCFilterFunctionN filter,
                       const Quads* quads, const TreeTurn* turn, Prototypes& prototypes);

}  // namespace residua
