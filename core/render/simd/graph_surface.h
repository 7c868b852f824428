// The shaders of the hits that have graphs.
#pragma once

#include "core/render/simd/graph_points.h"
#include "core/render/simd/surface.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Without their shapes, which the caller sets for the lanes that it runs.
HWY_INLINE GraphPoints PointsOf(const Hits& hits, int at, const Surface& surface, const Vec3& back,
                                Uint traits) {
  return {.triangles = Spill(Load(&hits.triangle[at])),
          .weights = {Load(&hits.u[at]), Load(&hits.v[at])},
          .front = Select(surface.front, surface.normal, -surface.normal),
          .back = back,
          .length = Load(&hits.distance[at]),
          .traits = traits};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
