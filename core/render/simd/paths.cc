#include "core/render/simd/paths.h"

#include "core/render/simd/camera.h"
#include "core/render/simd/light_rules.h"
#include "core/render/volumes/tracker.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Roulette spares a path whose throughput is above this.
constexpr float kSureThroughput = 0.3F;
// And at the first vertex, where it would speckle a dark surface under the sky, above this.
constexpr float kSureFirst = 0.06F;

// The traits that say how a scattered ray began. One that goes straight through a pane stays what
// it was.
HWY_INLINE Uint OriginOf(const Surface& surface, const BsdfSample& sample, const Ray& arriving) {
  const auto bit = [](Mask lanes, RayTrait trait)
                       HWY_ATTR { return Select(lanes, Uint(trait), Uint(0U)); };
  const Mask through = Dot(surface.normal, sample.direction) < 0.0F;
  const Mask sharp = sample.pdf == 0.0F;
  const Uint own =
      bit(!sample.diffuse, kByGlossyLobe) | bit(through, kTransmitted) | bit(sharp, kBySharpLobe);
  if (!surface.has_extras) return own;
  return Select(surface.extras.pane & through & sharp & (surface.extras.ior == 0.0F),
                arriving.traits & (kFromCamera | kByGlossyLobe | kTransmitted | kBySharpLobe), own);
}

HWY_INLINE Float SurvivalByThroughput(const Path& path) {
  const Float sure = Select(path.depth == 0U, kSureFirst, Float(kSureThroughput));
  return Min(Largest(Abs(path.throughput)) / sure, 1.0F);
}

}  // namespace

Mask Survive(Path& path) { return PlayRoulette(SurvivalByThroughput(path), path); }

void StartPaths(const View& view, std::span<const PixelSample> samples, uint32_t first_slot,
                Paths& paths) {
  const int count = static_cast<int>(samples.size());
  paths.rays.count = 0;
  for (int at = 0; at < count; at += kLanes) {
    const Mask live = Within(at, count);
    PerLane<uint32_t> x{}, y{}, sequence{}, index{};
    for (const int lane : LanesOf(live)) {
      const PixelSample& sample = samples[at + lane];
      x[lane] = sample.x;
      y[lane] = sample.y;
      sequence[lane] = sample.sequence;
      index[lane] = sample.index;
    }
    const Sampler sampler = Sampler::For(Load(sequence), Load(index));
    // It counts the samples: see strata.h.
    const Uint seed = sampler.Seed(0U, Purpose::kCoverage) ^ Load(index);
    const CameraRay ray = SampleCamera(view, Load(x), Load(y), sampler);
    const Path path{.ray = {ray.origin, ray.direction, ray.t_max, seed, kInView | kFromCamera},
                    .throughput = Grey(1.0F),
                    .absorption = Grey(0.0F),
                    .pdf = 0.0F,
                    .sampler = sampler,
                    .depth = 0U,

                    .slot = LaneNumbers(first_slot + at)};
    Put(Appender(live, paths.rays.count), path, paths);
  }
}

void Append(const Paths& more, Paths& paths) {
  for (int at = 0; at < more.rays.count; at += kLanes) {
    Put(Appender(Within(at, more.rays.count), paths.rays.count), LoadPath(more, at), paths);
  }
}

Vec3 LightFrom(const World& world, const BvhList& bvhs, const LampHit& lamp, const Path& path) {
  Vec3 light = path.throughput * lamp.radiance * EmissionMisWeight(path, {.pdf = lamp.pdf});
  if (lamp.rule->one_way) light = OrZero(MayCount(world, lamp.lanes, *lamp.rule, path), light);
  if (world.absorbs) light *= Transmittance(path.absorption, lamp.distance);
  if (!world.has_panes && !world.has_media) return light;
  Rays rays;
  Column3 weight;
  StoreRaysTo(lamp, path.ray, rays);
  Store(light, weight, 0);
  WeighPasses(bvhs, rays, rays.t_max, weight);
  if (world.has_media) Attenuate({bvhs, world.medium.get()}, rays, rays.t_max, weight);
  return Load(weight, 0);
}

NextEvent SampleNextEvent(const World& world, Mask lanes, Uint object, const Surface& surface,
                          const Bsdf& bsdf, const Bits2& bits, Uint noise) {
  const LightSample light = SampleLight(world, surface.position, bits, noise);
  Ray ray = NextEventRay(surface, bsdf, light, noise);
  BsdfValue scattered = bsdf.Evaluate(light.direction);
  if (world.has_rules) ApplyRules(world, lanes, object, surface, bsdf, light, scattered, ray);
  return {lanes & light.valid, ray,
          NextEventEstimate(world, surface, scattered, light, InView(ray))};
}

void TakeRay(const Surface& surface, const Bsdf& bsdf, const BsdfSample& sample, Path& path) {
  const Mask delta = sample.pdf == 0.0F;
  path.depth = path.depth + 1U;
  const Mask in_view = InView(path.ray) & (delta | bsdf.KeepsView(sample.direction));
  path.ray = {surface.Leave(sample.direction), sample.direction, kInfinity,
              path.sampler.Noise(path.depth, Purpose::kCoverage),
              TraitsOf(in_view) | OriginOf(surface, sample, path.ray)};
  path.absorption = surface.AbsorptionToward(sample.direction, in_view);
  path.pdf = sample.pdf;
}

Mask Scatter(const Surface& surface, const Bsdf& bsdf, Path& path) {
  return Follow(surface, bsdf, bsdf.Sample(path.sampler.Pair(path.depth, Purpose::kBsdf)), path);
}

Mask Follow(const Surface& surface, const Bsdf& bsdf, const BsdfSample& sample, Path& path) {
  path.throughput *= sample.weight;
  // Glass changes the throughput on the way in and restores it on the way out, so it is spared.
  const Float survival = Select(sample.pdf == 0.0F, 1.0F, SurvivalByThroughput(path));
  const Mask survives = sample.valid & PlayRoulette(survival, path);
  TakeRay(surface, bsdf, sample, path);
  return survives;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
