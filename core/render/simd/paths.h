// Paths from the camera that are under way, and the steps that every walk along them shares.
#pragma once

#include "core/render/guiding/training_log.h"
#include "core/render/simd/bsdf.h"
#include "core/render/simd/casting.h"
#include "core/render/simd/lamp_hits.h"
#include "core/render/tally.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Path::pdf of a ray whose emitted light someone else has counted.
inline constexpr float kEmissionCounted = -1;

// A packet of paths, each about to follow its ray.
struct Path {
  Ray ray;
  Vec3 throughput;
  Vec3 absorption;  // Of the solid that the ray starts in.
  // With which the BSDF chose the ray. Zero if light sampling could not have.
  Float pdf;
  Sampler sampler;
  Uint depth;  // Scattering vertices so far.

  Uint slot;  // The tally that its light goes to.
  // 1 / sqrt(pixel^2 + 0.01), as a guide expects it. Zero until a guided vertex sets it.
  Float importance;
};

struct Paths {
  Rays rays;
  Column3 throughput, absorption;
  Column<float> pdf, importance;
  Column<uint32_t> sequence, reversed_sample, depth, slot;
};

HWY_INLINE Path LoadPath(const Paths& paths, int at) {
  return {.ray = LoadRay(paths.rays, at),
          .throughput = Load(paths.throughput, at),
          .absorption = Load(paths.absorption, at),
          .pdf = Load(&paths.pdf[at]),
          .sampler = {Load(&paths.sequence[at]), Load(&paths.reversed_sample[at])},
          .depth = Load(&paths.depth[at]),
          .slot = Load(&paths.slot[at]),
          .importance = Load(&paths.importance[at])};
}

// The appender must have been made with `paths.rays.count`.
HWY_INLINE void Put(const Appender& appender, const Path& path, Paths& paths) {
  Put(appender, path.ray, paths.rays);
  Put(appender, path.throughput, paths.throughput);
  Put(appender, path.absorption, paths.absorption);
  appender.Put(path.pdf, paths.pdf);
  appender.Put(path.sampler.sequence, paths.sequence);
  appender.Put(path.sampler.reversed_sample, paths.reversed_sample);
  appender.Put(path.depth, paths.depth);
  appender.Put(path.slot, paths.slot);
  appender.Put(path.importance, paths.importance);
}

HWY_INLINE std::span<const PixelSample> BatchAt(std::span<const PixelSample> samples,
                                                size_t first) {
  return samples.subspan(first, std::min<size_t>(kBatchSize, samples.size() - first));
}

// Appends the paths of `more`, for which there must be room.
void Append(const Paths& more, Paths& paths);

// Starts at most a batch of paths. Their slots count up from `first_slot`.
void StartPaths(const View& view, std::span<const PixelSample> samples, uint32_t first_slot,
                Paths& paths);

// Takes what the solids at either end absorb along the ray off the path's throughput.
HWY_INLINE void Absorb(const Surface& surface, Float distance, Path& path) {
  path.throughput *= Transmittance(
      Max(path.absorption, surface.AbsorptionToward(-path.ray.direction, InView(path.ray))),
      distance);
}

// The share of a path that found a light by its BSDF, against light sampling.
HWY_INLINE Float EmissionMisWeight(const Path& path, const Emission& emission) {
  return Select(path.pdf > 0.0F, PowerHeuristic(path.pdf, emission.pdf),
                OrZero(path.pdf == 0.0F, 1.0F));
}

// Where light goes. A path with more than `last_plain_depth` scattering vertices adds to a later
// tally than its own: one further for each.
struct TallyTarget {
  HWY_INLINE Uint SlotAt(Uint slot, Uint depth) const {
    const Uint last = last_plain_depth;
    return slot + Select(last < depth, depth - last, Uint(0U));
  }

  std::span<Tally> tallies;
  uint32_t last_plain_depth = 1U << 30;
  TrainingLog* log = nullptr;  // Set while a guide is being learned. Its tallies are these.
};

// Light samples that are yet to be tested for shadows.
struct ShadowQueue {
  HWY_INLINE void Add(Mask lanes, const Ray& ray, const Vec3& unshadowed, Uint its_slot) {
    const Appender appender(lanes & Carries(unshadowed), rays.count);
    Put(appender, ray, rays);
    Put(appender, unshadowed, light);
    appender.Put(its_slot, slot);
  }

  Rays rays;
  Column3 light;
  Column<uint32_t> slot;
};

// What a lamp on a path's ray adds with that share, through the panes and media among `bvhs`.
Vec3 LightFrom(const World& world, const BvhList& bvhs, const LampHit& lamp, const Path& path);

// What an unshadowed light sample adds for each unit of throughput, with its weight against BSDF
// sampling.
HWY_INLINE Vec3 NextEventEstimate(const World& world, const Surface& surface,
                                  const BsdfValue& scattered, const LightSample& light,
                                  Mask in_view) {
  const Float weight = Select(light.delta, 1.0F, PowerHeuristic(light.pdf, scattered.pdf));
  const Vec3 arriving = scattered.value * light.radiance * (weight / light.pdf);
  if (!world.absorbs) return arriving;
  return arriving *
         Transmittance(surface.AbsorptionToward(light.direction, in_view), light.distance);
}

// Light sampling's ray. It passes every pane, and WeighPasses then dims it.
HWY_INLINE Ray NextEventRay(const Surface& surface, const Bsdf& bsdf, const LightSample& light,
                            Uint seed) {
  return ShadowRay(surface, light, seed,
                   TraitsOf(bsdf.KeepsView(light.direction)) | kPassesPanes | kToLight);
}

// A light sample that is yet to be tested for shadows.
struct NextEvent {
  Mask lanes;
  Ray ray;
  Vec3 light;  // For each unit of throughput.
};

NextEvent SampleNextEvent(const World& world, Mask lanes, Uint object, const Surface& surface,
                          const Bsdf& bsdf, const Bits2& bits, Uint noise);

// Russian roulette. Returns the paths that go on.
HWY_INLINE Mask PlayRoulette(Float survival, Path& path) {
  if (!Any(survival < 1.0F)) return Mask(true);
  path.throughput = path.throughput / survival;
  return path.sampler.Single(path.depth, Purpose::kRoulette) < survival;
}

// The same by the throughput.
Mask Survive(Path& path);

// Gives the paths the sample's ray. Its weight is the caller's to apply.
void TakeRay(const Surface& surface, const Bsdf& bsdf, const BsdfSample& sample, Path& path);

// Sends the paths on from `surface`, or ends them by Russian roulette. Returns those that go on.
Mask Scatter(const Surface& surface, const Bsdf& bsdf, Path& path);
// The same, with a sample that the caller has drawn.
Mask Follow(const Surface& surface, const Bsdf& bsdf, const BsdfSample& sample, Path& path);

// Adds to the tallies, lane by lane.
HWY_INLINE void AddLight(Mask lanes, const Vec3& light, Uint slot, std::span<Tally> tallies) {
  const PerLane3 lights = Spill(light);
  const PerLane<uint32_t> slots = Spill(slot);
  for (const int lane : LanesOf(lanes & Carries(light))) {
    tallies[slots[lane]].light += lights.Get(lane);
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
