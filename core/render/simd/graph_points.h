// Runs graphs at points of shapes, a packet at a time.
#pragma once

#include "core/render/graph_inputs.h"
#include "core/render/simd/graph/interpreter.h"
#include "core/render/simd/vec3.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// What a program may ask. Each lane that is on has a shape with a graph.
struct GraphPoints {
  HWY_INLINE Mask with_shapes() const {
    PerLane<uint32_t> has{};
    for (int lane = 0; lane < kLanes; ++lane) has[lane] = shapes[lane] != nullptr ? 1 : 0;
    return Load(has) == 1U;
  }

  // Calls `visit(graph, lanes)` for each graph among `lanes`.
  template <typename Visit>
  HWY_INLINE void ForEachGraph(Mask lanes, const Visit& visit) const {
    while (Any(lanes)) {
      const shading::BoundGraph& graph = *shapes[*LanesOf(lanes)]->material->graph;
      PerLane<uint32_t> same{};
      for (const int lane : LanesOf(lanes)) {
        same[lane] = shapes[lane]->material->graph.get() == &graph ? 1 : 0;
      }
      const Mask own = Load(same) == 1U;
      visit(graph, own);
      lanes &= !own;
    }
  }

  // Gives the registers, which last until this thread runs another.
  const float* Run(const shading::Program& program, Mask lanes) const;

  // What the points emit toward `back`. A point that light sampling has chosen stops a ray only by
  // chance, and is `with_coverage`.
  Vec3 Emission(Mask lanes, bool with_coverage) const;

  std::array<const Shape*, kLanes> shapes;
  PerLane<uint32_t> triangles;
  Vec2 weights;
  Vec3 front;                           // The triangle's normal.
  const Vec3* smooth_normal = nullptr;  // On the front, if it is at hand.
  // As in GraphRay.
  Vec3 back;
  Float length;
  Uint traits;
};

// What a world's or a lamp's graph emits toward `back`. `arm` leads from a lamp's centre to the
// point that shines.
Vec3 GlowAlong(const shading::Glow& glow, const Vec3& back, Float length, const Vec3& arm,
               Uint traits);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
