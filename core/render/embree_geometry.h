// Shapes as Embree's geometries. For bvh.cc alone.
#pragma once

#include <map>

#include "core/render/embree.h"
#include "core/render/quads.h"

namespace residua {

ScenePtr NewScene(RTCDevice device);

// The scenes of the meshes that are instanced, with a filter and without.
using Prototypes = std::map<std::pair<const Vertex*, bool>, ScenePtr>;

// The shape and `quads` must outlive it. The filter and `quads` may be null.
GeometryPtr GeometryOf(RTCDevice device, const Shape& shape, RTCFilterFunctionN filter,
                       const Quads* quads, Prototypes& prototypes);

}  // namespace residua
