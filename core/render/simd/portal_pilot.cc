// A few paths from the camera that learn where the sky gets in.

#include <memory>

#include "core/render/hash.h"
#include "core/render/portals.h"
#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

void RecordBounce(const World& world, Paths& paths, Hits& hits, PilotPaths& pilot) {
  Intersect(world.bvhs, paths.rays, Coherence::kScattered, hits);
  const int count = std::exchange(paths.rays.count, 0);
  Surface surface;
  for (int at = 0; at < count; at += kLanes) {
    Path path = LoadPath(paths, at);
    const Mask hit = Within(at, count) & LoadHit(hits, at).found();
    // Light sampling is of no use to a ray that a mirror or the camera sent.
    const PerLane<float> weights = Spill(Sum(path.throughput));
    const PerLane3 origins = Spill(path.ray.origin);
    const PerLane3 directions = Spill(path.ray.direction);
    for (const int lane : LanesOf(Within(at, count) & (!hit) & (path.pdf > 0.0F))) {
      pilot.escapes.push_back({origins.Get(lane), directions.Get(lane), weights[lane]});
    }

    const Vec3 wo = -path.ray.direction;
    LoadSurface(world, hits, at, hit, wo, surface);
    Mask scatters = hit & (path.depth < world.max_depth);
    const PerLane3 positions = Spill(surface.position);
    for (const int lane : LanesOf(scatters)) pilot.vertices.push_back(positions.Get(lane));
    scatters &= Scatter(surface, Bsdf(surface, wo, InView(path.ray)), path);
    Put(Appender(scatters, paths.rays.count), path, paths);
  }
}

}  // namespace

void TracePortalPilot(const World& world, const View& view, uint32_t seed, PilotPaths& pilot) {
  std::vector<PixelSample> samples(kBatchSize);
  for (uint32_t i = 0; i < samples.size(); ++i) {
    const uint32_t bits = Hash(seed, i);
    samples[i] = {static_cast<uint16_t>(Hash(bits, 0) % view.width),
                  static_cast<uint16_t>(Hash(bits, 1) % view.height), bits, 0};
  }
  const auto paths = std::make_unique<Paths>();
  const auto hits = std::make_unique<Hits>();
  StartPaths(view, samples, 0, *paths);
  while (paths->rays.count > 0) RecordBounce(world, *paths, *hits, pilot);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
