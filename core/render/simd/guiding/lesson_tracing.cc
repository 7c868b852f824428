// Traces one batch of a lesson: for the pilot, which finds the surfaces that matter and where the
// sky gets in, for training, or for the trial.

#include <memory>

#include "core/render/pilot_paths.h"
#include "core/render/simd/kernel.h"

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
    const PerLane3 normals = Spill(surface.normal);
    for (const int lane : LanesOf(scatters)) {
      pilot.vertices.push_back({positions.Get(lane), normals.Get(lane)});
    }
    scatters &= Scatter(surface, Bsdf(surface, wo, InView(path.ray)), path);
    Put(Appender(scatters, paths.rays.count), path, paths);
  }
}

}  // namespace

void TracePilot(const World& world, const View& view, std::span<const PixelSample> samples,
                PilotPaths& pilot) {
  const auto paths = std::make_unique<Paths>();
  const auto hits = std::make_unique<Hits>();
  StartPaths(view, samples, 0, *paths);
  while (paths->rays.count > 0) RecordBounce(world, *paths, *hits, pilot);
}

void TraceTrial(const World& world, const View& view, std::span<const PixelSample> samples,
                std::span<Tally> tallies) {
  std::make_unique<Kernel>()->TraceFromCamera(world, view, samples, tallies);
}

void TraceTraining(const World& world, const View& view, std::span<const PixelSample> samples,
                   TrainingLog& log) {
  constexpr size_t kMostSamplesOfPath = 32;  // In the mean over the batch. Few shots have ten.
  log.tallies.resize(kMostSamplesOfPath * samples.size());
  log.samples.reserve(log.tallies.size());
  log.samples.resize(samples.size());
  const auto paths = std::make_unique<Paths>();
  StartPaths(view, samples, 0, *paths);
  std::make_unique<Kernel>()->Trace(world, *paths, Coherence::kScattered,
                                    {.tallies = log.tallies, .log = &log});
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
