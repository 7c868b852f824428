#include "core/plan/model/costs.h"

#include <cmath>

#include "core/plan/constants.h"

namespace residua {

SceneSize SizeOf(const Scene& scene, const FrameState& state) {
  SceneSize size;
  for (size_t i = 0; i < state.objects.size(); ++i) {
    if (!state.objects[i].visible) continue;
    const Material& material = state.materials[state.objects[i].material];
    size.triangles += static_cast<double>(MeshOf(scene, state, i).triangles.size());
    size.objects += 1;
    size.textured += material.base_color_texture ? 1 : 0;
    size.with_graphs += material.graph ? 1 : 0;
  }
  size.textured /= std::max(size.objects, 1.0);
  size.with_graphs /= std::max(size.objects, 1.0);
  return size;
}

Costs::Costs(const SceneSize& size, double mover_triangles, double slices, const CellGrid& grid)
    : trees_(tuning::kTriangleTime * slices * (mover_triangles + size.objects)), grid_(grid) {
  constexpr double kTrianglesInLeaves = 48;  // Up to here a set has no tree.
  ray_ = tuning::kRayTime +
         tuning::kRayTimePerLevel * std::log2(std::max(size.triangles / kTrianglesInLeaves, 1.0)) +
         tuning::kTextureTime * size.textured + tuning::kGraphTime * size.with_graphs;
}

double Costs::OfPlain(double paths, double rays) const {
  return tuning::kPathTime * paths + ray_ * rays;
}

double Costs::OfResidual(double paths, double rays) const {
  return OfPlain(paths, rays) + tuning::kResidualRayTime * rays;
}

double Costs::Overhead(int rounds) const {
  // In each round a frame's trees are built for its own passes, and as the next frame's ghost.
  return (2 * rounds - 1) * trees_ + tuning::kFilmTime * static_cast<double>(grid_.pixels()) +
         (rounds - 1) * tuning::kPlanningTime / 2 * static_cast<double>(grid_.cells());
}

}  // namespace residua
