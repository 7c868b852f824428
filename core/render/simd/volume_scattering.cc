#include "core/render/simd/volume_scattering.h"

#include "core/render/simd/light_rules.h"
#include "core/render/simd/phase.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

void VolumeScattering::Collisions::Set(int i, const Collision& collision) {
  weight.Set(i, collision.weight());
  distance[i] = collision.distance;
  g[i] = collision.phase.g;
  alpha[i] = collision.phase.alpha;
  object[i] = collision.object;
}

void VolumeScattering::Wish(const World& world, const Paths& paths) {
  std::fill_n(in_medium_.begin(), paths.rays.count, 0);
  for (const Tracker::Flight& flight : tracker_.flights()) in_medium_[flight.ray] = 1;
  wishes_.clear();
  for (int at = 0; at < paths.rays.count; at += kLanes) {
    const Mask lanes = Within(at, paths.rays.count) & (Load(&in_medium_[at]) == 1U);
    if (!Any(lanes)) continue;
    const Path path = LoadPath(paths, at);
    const Vec2 first = path.sampler.FurtherPair(path.depth, Purpose::kLight, 2);
    const Vec2 second = path.sampler.FurtherPair(path.depth, Purpose::kBsdf, 2);
    const PerLane3 numbers = Spill(Vec3{first.x, first.y, second.x});
    const PerLane<float> last = Spill(second.y);
    const PerLane<float> kinds = Spill(path.sampler.Single(path.depth, Purpose::kLight));
    for (const int lane : LanesOf(lanes)) {
      wishes_.push_back({paths.throughput.Get(at + lane), paths.depth[at + lane] < world.max_depth,
                         kinds[lane] < world.lights.lamp_chance, numbers.x[lane], last[lane],
                         numbers.y[lane], numbers.z[lane]});
    }
  }
}

void VolumeScattering::Collect(const World& world, const Paths& paths, const TallyTarget& target) {
  if (world.has_panes) {
    for (Column<float>* length : {&entry_, &lit_.distance, &onward_.distance}) length->fill(0);
  }
  for (const Tracker::Flight& flight : tracker_.flights()) {
    const int i = flight.ray;
    target.tallies[paths.slot[i]].rays += flight.cost;
    through_.Set(i, flight.through);
    emitted_.Set(i, world.lights.background ? flight.emitted : glm::vec3(0));
    entry_[i] = flight.entry;
    lit_.Set(i, flight.lit);
    onward_.Set(i, flight.scattered);
    lamp_[i] = flight.aim.lamp;
    lamp_chance_[i] = flight.aim.chance * world.lights.lamp_chance;
  }
  if (!world.has_panes) return;
  WeighPasses(world.bvhs, paths.rays, entry_, emitted_);
  WeighPasses(world.bvhs, paths.rays, lit_.distance, lit_.weight);
  WeighPasses(world.bvhs, paths.rays, onward_.distance, onward_.weight);
}

// The lamp was chosen for the whole ray. Against the phase function it is weighed as if it had been
// chosen at the point, since a scattered ray knows no more.
void VolumeScattering::SampleLights(const World& world, const Path& path, int at, Mask lanes,
                                    const TallyTarget& target, ShadowQueue& shadows) const {
  const Vec3 point = path.ray.origin + path.ray.direction * Load(&lit_.distance[at]);
  const Uint noise = Mix(path.sampler.Noise(path.depth, Purpose::kShadow));
  const Mask aimed = lanes & !(Load(&lamp_[at]) == kNoLamp);
  GivenLamp given{Select(aimed, Load(&lamp_[at]), 0U), 0.0F};
  const LightSample light =
      SampleLight(world, point, path.sampler.PairBits(path.depth, Purpose::kLight), noise,
                  SampleFor::kPoint, &given);
  lanes &= light.valid;
  if (!Any(lanes)) return;
  const Mask distant = light.distance == kInfinity;
  const Float length = Length(light.target - point);
  Ray ray{point, Select(distant, light.direction, (light.target - point) / length),
          Select(distant, kInfinity, length * (1 - 0x1p-18F)), noise, kPassesPanes | kToLight};
  BsdfValue scattered = PhaseFunction{Load(&lit_.g[at]), Load(&lit_.alpha[at])}.Evaluate(
      Dot(path.ray.direction, light.direction));
  if (world.has_rules)
    ApplyRulesInVolume(world, lanes, Load(&lit_.object[at]), light, scattered, ray);
  const Float weight = Select(light.delta, 1.0F, PowerHeuristic(light.pdf, scattered.pdf)) *
                       Select(aimed, given.pmf / Load(&lamp_chance_[at]), 1.0F) / light.pdf;
  shadows.Add(lanes, ray,
              path.throughput * Load(lit_.weight, at) * scattered.value * light.radiance * weight,
              target.SlotAt(path.slot, path.depth + 1U));
}

void VolumeScattering::Scatter(const World& world, Path path, int at, Mask lanes) {
  const PhaseFunction phase{Load(&onward_.g[at]), Load(&onward_.alpha[at])};
  const Vec3 direction =
      Normalize(phase.Sample(path.ray.direction, path.sampler.Pair(path.depth, Purpose::kBsdf)));
  const BsdfValue scattered = phase.Evaluate(Dot(path.ray.direction, direction));
  path.throughput *= scattered.value / scattered.pdf;
  lanes &= Survive(path);
  path.depth = path.depth + 1U;
  path.ray = {path.ray.origin + path.ray.direction * Load(&onward_.distance[at]), direction,
              kInfinity, path.sampler.Noise(path.depth, Purpose::kCoverage), kByVolume};
  path.pdf = scattered.pdf;
  if (world.has_rules) NoteReceiver(Load(&onward_.object[at]), path.ray);
  Put(Appender(lanes, scattered_.rays.count), path, scattered_);
}

void VolumeScattering::Cross(const World& world, Paths& paths, Hits& hits,
                             const TallyTarget& target, ShadowQueue& shadows) {
  scattered_.rays.count = 0;
  tracker_.Begin(world.media(), paths.rays, hits.distance);
  if (tracker_.flights().empty()) return;
  Wish(world, paths);
  tracker_.FindScattering(world.lights, wishes_);
  Collect(world, paths, target);

  const int count = std::exchange(paths.rays.count, 0);
  for (int at = 0; at < count; at += kLanes) {
    Path path = LoadPath(paths, at);
    const Hit hit = LoadHit(hits, at);
    Mask arrives = Within(at, count);
    if (const Mask inside = arrives & (Load(&in_medium_[at]) == 1U); Any(inside)) {
      AddLight(inside, path.throughput * Load(emitted_, at), target.SlotAt(path.slot, path.depth),
               target.tallies);
      if (const Mask lit = inside & Carries(Load(lit_.weight, at)); Any(lit)) {
        SampleLights(world, path, at, lit, target, shadows);
      }

      // The path takes either way in proportion to what it would carry.
      const Vec3 passing = path.throughput * Load(through_, at);
      const Vec3 turning = path.throughput * Load(onward_.weight, at);
      const Float total = Sum(Abs(passing)) + Sum(Abs(turning));
      const Float chance = Sum(Abs(turning)) / total;
      const Mask goes_on = inside & (total > 0.0F);
      const Mask turns =
          goes_on & (path.sampler.FurtherPair(path.depth, Purpose::kRoulette, 2).x < chance);
      path.throughput = Select(inside, Select(turns, turning / chance, passing / (1.0F - chance)),
                               path.throughput);
      if (Any(turns)) Scatter(world, path, at, turns);
      arrives &= (!inside) | (goes_on & !turns);
    }
    const Appender appender(arrives, paths.rays.count);
    Put(appender, path, paths);
    Put(appender, hit, hits);
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
