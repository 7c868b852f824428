// How a walk connects each of its vertices to the sensor, or to a light.

#include "core/render/simd/lamp_hits.h"
#include "core/residual/dynamic_paths/mappings.h"
#include "core/residual/dynamic_paths/simd/walks.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// An image is of no use where its base has no path.
Mask Walks::WithConnectedBase(const Here& here, Mask lanes) const {
  if (base_ == nullptr) return lanes;
  PerLane<float> connected{};
  for (const int lane : LanesOf(lanes)) {
    connected[lane] =
        base_->vertices[flights_[here.at + lane].base_to].connection.carries() ? 1 : 0;
  }
  return Load(connected) > 0.0F;
}

void Walks::ConnectToSensor(const Here& here, Mask lanes) {
  const World& world = side_->world;
  const CameraConnection connection =
      ConnectToCamera(side_->view, here.surface.position, here.sampler, Level());
  lanes &= connection.valid;
  if (!Any(lanes)) return;

  // Scatter as the camera's path would, which also gives its density.
  const Surface seen = here.surface.SeenFrom(connection.direction);
  const Bsdf bsdf(seen, connection.direction, Mask(true));
  lanes &= seen.ShowsToCamera() & !bsdf.keeps_view();
  const BsdfValue scattered = bsdf.Evaluate(here.back);
  const Float geometry =
      connection.pdf * Dot(seen.normal, connection.direction) / Dot(here.surface.normal, here.back);
  Steps steps{
      .value = scattered.value * (geometry * connection.filter),
      .odds = geometry *
              (here.flight[&Flight::by_bsdf] * scattered.pdf + here.flight[&Flight::by_light]),
      .from_vertex = side_->PathTracingPdf() +
                     side_->Samples(kDynamicFromSensor) *
                         here.site.Toward(connection.direction).LightLineFactor() / connection.pdf};
  if (world.absorbs) {
    steps.value *=
        Transmittance(seen.AbsorptionToward(connection.direction, Mask(true)), connection.distance);
  }
  QueueConnections(
      here, lanes, steps,
      SegmentTo(seen, connection.direction, connection.target,
                here.sampler.Noise(Level(), Purpose::kShadow), kInView | kTowardCamera),
      side_->Samples(kGhostFromSensor), connection.pixel.IndexIn(side_->view));
}

// A vertex has one connection. It is to the light sample or to a lamp that the BSDF's ray meets,
// chosen by what each would bring, and its radiance is divided by that chance. Returns the lanes
// whose connection leaves by a delta lobe.
Mask Walks::ResampleWithLampHits(const Here& here, const Bsdf& bsdf, Mask lanes, LightSample& light,
                                 BsdfValue& scattered) const {
  const BsdfSample sample = bsdf.Sample(here.sampler.Pair(Level(), Purpose::kBsdf));
  const Mask delta = sample.pdf == 0.0F;
  const Vec3 origin = here.surface.Leave(sample.direction);
  const Vec3 value = sample.weight * Select(delta, 1.0F, sample.pdf);
  light.valid &= bsdf.connectable();
  Float chosen = OrZero(light.valid, Sum(scattered.value * light.radiance) /
                                         (light.pdf + OrZero(!light.delta, scattered.pdf)));
  Float total = chosen;
  Mask by_hit(false);
  Uint noise = here.sampler.Noise(Level(), Purpose::kLight);
  LampHits lamps(side_->world, {origin, sample.direction},
                 {.object = kNoObject, .distance = kInfinity}, lanes & sample.valid, Mask(false));
  while (lamps.Next()) {
    const LampHit& lamp = lamps.hit();
    const Float brings =
        OrZero(lamp.lanes, Sum(value * lamp.radiance) / Select(delta, 1.0F, lamp.pdf + sample.pdf));
    total += brings;
    noise = Select(lamp.lanes, Mix(noise + 1U), noise);
    const Mask takes = ToUnit(noise) * total < brings;
    chosen = Select(takes, brings, chosen);
    by_hit |= takes;
    light.distance = Select(takes, lamp.distance, light.distance);
    light.radiance = Select(takes, lamp.radiance, light.radiance);
    light.pdf = Select(takes, lamp.pdf, light.pdf);
  }
  light.direction = Select(by_hit, sample.direction, light.direction);
  light.target = Select(by_hit, origin + sample.direction * light.distance, light.target);
  light.radiance *= total / chosen;
  light.delta &= !by_hit;
  light.valid |= by_hit;
  scattered.value = Select(by_hit, value, scattered.value);
  scattered.pdf = Select(by_hit, sample.pdf, scattered.pdf);
  return by_hit & delta;
}

void Walks::ConnectToEmitter(const Here& here, const Bsdf& bsdf, Mask lanes) {
  if (!Any(lanes)) return;
  const World& world = side_->world;
  const Surface& surface = here.surface;
  const Uint noise = here.sampler.Noise(Level(), Purpose::kShadow);
  LightSample light =
      SampleLight(world, surface.position, here.sampler.PairBits(Level(), Purpose::kLight), noise);
  BsdfValue scattered = bsdf.Evaluate(light.direction);
  const Mask delta = world.lights.have_size
                         ? ResampleWithLampHits(here, bsdf, lanes, light, scattered)
                         : Mask(false);
  const Mask in_view = bsdf.KeepsView(light.direction) | (delta & here.in_view);
  const Float both_ways = Select(delta, 1.0F, light.pdf + OrZero(!light.delta, scattered.pdf));
  Steps steps{.value = scattered.value * light.radiance / both_ways,
              .odds = 0.0F,
              .from_vertex = side_->Samples(kDynamicFromEmitter) * light.pdf *
                             here.site.Toward(light.direction).LightLineFactor()};
  if (world.absorbs) {
    steps.value *=
        Transmittance(surface.AbsorptionToward(light.direction, in_view), light.distance);
  }
  lanes &= light.valid;

  // The odds matter only if a technique could start on this edge.
  const Ray ray = ShadowRay(surface, light, noise, TraitsOf(in_view) | kPassesPanes | kToLight);
  if (Any(lanes & ((steps.from_vertex > 0.0F) | EntersBox(side_->ghosts(), ray)))) {
    steps.odds = Against(here, bsdf, light.direction, delta) *
                 Select(delta, 1.0F, Abs(Dot(surface.normal, light.direction)) / both_ways);
  }
  QueueConnections(here, lanes, steps, ray, side_->Samples(kGhostFromEmitter) * light.pdf, 0U);
}

void Walks::QueueConnections(const Here& here, Mask lanes, const Steps& steps, const Ray& ray,
                             Float per_ghost, Uint pixel) {
  const PerLane3 values = Spill(steps.value);
  const PerLane<float> odds = Spill(steps.odds);
  const PerLane<float> from_vertex = Spill(steps.from_vertex);
  const PerLane<uint32_t> pixels = Spill(pixel);
  PerLane<float> untested{};
  for (const int lane : LanesOf(lanes & Carries(steps.value))) {
    WalkVertex& vertex = VertexOf(here, lane);
    vertex.connection = {values.Get(lane), odds[lane], from_vertex[lane]};
    vertex.pixel = pixels[lane];
    untested[lane] = 1;
    if (base_ == nullptr || side_->world.has_panes) continue;
    // The way to a lamp with a size may depend on where the walk came from.
    if (heading_ == kTowardEmitter && side_->world.lights.have_size) continue;
    // The base has tested this very edge, and its ghosts are solid here.
    const WalkVertex& base = base_->vertices[flights_[here.at + lane].base_to];
    if (!SamePlace(vertex, base)) continue;
    untested[lane] = 0;
    if (base.connection.crosses_ghost) vertex.connection = {};
  }
  const Appender appender(Load(untested) > 0.0F, connections_.count);
  Put(appender, ray, connections_);
  appender.Put(here.flight[&Flight::to], connected_vertex_);
  appender.Put(per_ghost, per_ghost_);
}

void Walks::WeighConnections() {
  const auto value = [&](int i) -> glm::vec3& {
    return batch_->vertices[connected_vertex_[i]].connection.value;
  };
  Column3 values;
  for (int i = 0; i < connections_.count; ++i) values.Set(i, value(i));
  WeighPasses(side_->world.bvhs, connections_, connections_.t_max, values);
  for (int i = 0; i < connections_.count; ++i) value(i) = values.Get(i);
}

void Walks::TestConnections() {
  const auto cross_ghosts = [&] {
    cost_ += crossings_.Find(
        *side_, connections_,
        heading_ == kTowardSensor ? EdgeCourse::kTowardSensor : EdgeCourse::kTowardEmitter,
        nullptr);
  };
  // Technique 7 rejects its static paths before it pays for their shadow rays.
  const bool rejects = batch_->technique == kPathTracing;
  if (rejects) cross_ghosts();
  for (int i = 0; i < connections_.count; ++i) {
    if (rejects && !crossings_[i].any && !batch_->vertices[connected_vertex_[i]].changed) {
      connections_.t_max[i] = -1;
    } else {
      cost_ += 1;
    }
  }
  Occlude(side_->world.bvhs, connections_, Coherence::kScattered);
  if (!rejects) cross_ghosts();
  if (side_->world.has_panes) WeighConnections();

  for (int i = 0; i < connections_.count; ++i) {
    WalkVertex& vertex = batch_->vertices[connected_vertex_[i]];
    PathStep& connection = vertex.connection;
    if (!(connections_.t_max[i] >= 0)) {
      connection = {};
    } else if (crossings_[i].any) {
      connection.crosses_ghost = true;
      if (heading_ == kTowardEmitter && vertex.dynamic) continue;
      connection.from_ghosts = per_ghost_[i] * crossings_[i].all.aimed;
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
