#include <memory>

#include "core/render/first_hit.h"
#include "core/render/graph_inputs.h"
#include "core/render/hash.h"
#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// By chance, where the Holdout shader has only a share.
bool IsHeldOut(const Shape& shape, const ShapePoint& point, const Rays& rays, int i) {
  const auto& graph = shape.material->graph;
  if (shape.visibility.holdout) return true;
  return graph && graph->has_holdout &&
         residua::ToUnit(residua::Mix(rays.seed[i])) <
             RunAt(graph->holdout, shape, point, {-rays.direction.Get(i), 0, rays.traits[i]}).x;
}

}  // namespace

void FindFirstHits(const World& world, const View& view, std::span<const PixelSample> samples,
                   std::span<FirstHit> found) {
  const auto paths = std::make_unique<Paths>();
  const auto hits = std::make_unique<Hits>();
  Surface surface;
  for (size_t first = 0; first < samples.size(); first += kBatchSize) {
    StartPaths(view, BatchAt(samples, first), 0, *paths);
    Intersect(world.bvhs, paths->rays, Coherence::kCoherent, *hits);
    for (int at = 0; at < paths->rays.count; at += kLanes) {
      const Hit hit = LoadHit(*hits, at);
      const Mask lanes = Within(at, paths->rays.count) & hit.found();
      const Vec3 direction = Load(paths->rays.direction, at);
      LoadSurface(world, *hits, at, lanes, -direction, surface, nullptr,
                  Load(&paths->rays.traits[at]));
      const PerLane<float> depths =
          Spill(hit.distance * Dot(direction, Broadcast(view.forward)) + view.clip_near);
      const PerLane3 normals = Spill(surface.shading_normal);
      const PerLane3 colors = Spill(surface.color);
      for (const int lane : LanesOf(lanes)) {
        const int i = at + lane;
        const Shape& shape = *world.shapes[hits->object[i]];
        if (IsHeldOut(shape, {hits->triangle[i], hits->u[i], hits->v[i]}, paths->rays, i)) continue;
        found[first + i] = {
            shape.object, depths[lane], normals.Get(lane),
            shape.material->unlit
                ? glm::vec3(BaseColorAt(shape, {hits->triangle[i], hits->u[i], hits->v[i]}))
                : colors.Get(lane)};
      }
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
