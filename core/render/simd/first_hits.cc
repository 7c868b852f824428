#include <memory>

#include "core/render/first_hit.h"
#include "core/render/graph_inputs.h"
#include "core/render/hash.h"
#include "core/render/simd/paths.h"
#include "core/render/strata.h"
#include "core/render/volumes/tracker.h"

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

// Before a transparent background, a shape's medium covers a ray with the chance that it stops it.
void CoverByMedia(const World& world, const View& view, const Rays& rays, const Hits& hits,
                  std::span<FirstHit> found) {
  Column<float> length{};
  Column3 through;
  for (int i = 0; i < rays.count; ++i) {
    if (found[i].object == kNoObject) length[i] = hits.distance[i];
    through.Set(i, glm::vec3(1));
  }
  Attenuate({world.bvhs}, rays, length, through);
  std::vector<Span> spans;
  for (int i = 0; i < rays.count; ++i) {
    const float clear = (through.x[i] + through.y[i] + through.z[i]) / 3;
    if (residua::ToUnit(Stratified(rays.seed[i], kNoObject)) < clear) continue;
    spans.clear();
    FindSpans({world.bvhs}, rays, i, length[i], spans);
    const Span& first = *std::ranges::min_element(spans, {}, &Span::from);
    const glm::vec3 direction = rays.direction.Get(i);
    found[i] = {first.medium->object(),
                first.from * glm::dot(direction, view.forward) + view.clip_near, -direction};
  }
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
    if (world.has_media && world.hides_sky) {
      CoverByMedia(world, view, paths->rays, *hits, found.subspan(first));
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
