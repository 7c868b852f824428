#include "core/residual/simd/camera_walk.h"

#include "core/render/simd/camera.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// A walk draws its numbers at depths that no fork reaches.
constexpr uint32_t kWalkDepth = 1U << 24;

// Roulette spares a walk whose throughput is above this.
constexpr float kSureWalk = 0.5F;

}  // namespace

HWY_INLINE Arrival CameraWalk::LoadArrival(int at) const {
  return {Load(rays_.direction, at), Load(throughput_, at),
          Load(absorption_, at),     {Load(&sequence_[at]), Load(&reversed_sample_[at])},
          Load(&line_[at]),          Load(&pdf_[at]),
          Load(&by_bsdf_[at]),       Load(&by_light_[at])};
}

HWY_INLINE void CameraWalk::PutArrival(const Appender& appender, const Arrival& arrival) {
  Put(appender, arrival.direction, rays_.direction);
  Put(appender, arrival.throughput, throughput_);
  Put(appender, arrival.absorption, absorption_);
  appender.Put(arrival.sampler.sequence, sequence_);
  appender.Put(arrival.sampler.reversed_sample, reversed_sample_);
  appender.Put(arrival.line, line_);
  appender.Put(arrival.pdf, pdf_);
  appender.Put(arrival.by_bsdf, by_bsdf_);
  appender.Put(arrival.by_light, by_light_);
}

void CameraWalk::Add(Mask lanes, const Arrival& arrival, const Hit& hit) {
  const Appender appender(lanes, rays_.count);
  PutArrival(appender, arrival);
  Put(appender, hit, hits_);
}

double CameraWalk::Run(std::vector<Delivery>& deliveries) {
  double rays = 0;
  for (uint32_t vertex = 0; rays_.count > 0; ++vertex) {
    Step(vertex);

    rays += connections_.count;
    Occlude(change_.OutlineOf(kDynamicSet), connections_, Coherence::kScattered);
    Occlude(change_.OutlineOf(kGhostSet), connections_, Coherence::kScattered);
    Occlude(change_.still, connections_, Coherence::kScattered);
    for (int i = 0; i < connections_.count; ++i) {
      const float length = connections_.t_max[i];
      if (length < 0) continue;
      if (change_.has_still_media &&
          DistanceToMedium(change_.still, connections_, i, length) < kInfinity)
        continue;

      deliveries.push_back(
          {connection_line_[i],
           vertex,
           {connection_pixel_[i], connection_weight_.Get(i), 0, connection_rarity_[i]}});
    }

    // A walk that meets the change ends: that segment would be the path's first change.
    Intersect(change_.still, rays_, Coherence::kScattered, hits_);
    WeighPanes(change_.after, change_.still, rays_, hits_, throughput_);
    rays += 1.3 * rays_.count + crossings_.FindHits(change_, rays_, hits_.distance);
    DropSelective(change_, rays_, hits_.distance);
    for (int at = 0; at < rays_.count; at += kLanes) {
      const Mask ends = Crossing(crossings_, at).found() | (Load(&rays_.t_max[at]) < 0.0F);
      Store(Select(ends, kNoObject, Load(&hits_.object[at])), &hits_.object[at]);
    }
  }
  return rays;
}

void CameraWalk::Step(uint32_t vertex) {
  const World& world = change_.after;
  const int count = rays_.count;
  rays_.count = 0;
  connections_.count = 0;
  if (world.outgrows_cache) PrefetchSurfaces(world.shapes, hits_, count);
  Surface surface;
  for (int at = 0; at < count; at += kLanes) {
    Mask hit = Within(at, count) & LoadHit(hits_, at).found();
    if (!Any(hit)) continue;
    Arrival arrival = LoadArrival(at);
    LoadSurface(world, hits_, at, hit, -arrival.direction, surface);
    hit &= !surface.Has(kOneWay);
    if (world.absorbs) {
      arrival.throughput *= Transmittance(
          Max(arrival.absorption, surface.AbsorptionToward(-arrival.direction, Mask(false))),
          Load(&hits_.distance[at]));
    }
    Connect(arrival, hit, surface, vertex);
    if (vertex + 1 >= std::min(kLongestSplatPrefix, world.max_depth)) continue;

    const Appender appender(hit & Scatter(surface, vertex, arrival), rays_.count);
    PutArrival(appender, arrival);
    Put(appender,
        Ray{surface.Leave(arrival.direction), arrival.direction, kInfinity,
            arrival.sampler.Noise(kWalkDepth + vertex, Purpose::kCoverage), 0U},
        rays_);
  }
}

void CameraWalk::Connect(const Arrival& arrival, Mask lanes, const Surface& surface,
                         uint32_t vertex) {
  const World& world = change_.after;
  const CameraConnection connection =
      ConnectToCamera(change_.view, surface.position, arrival.sampler, kWalkDepth + vertex);
  lanes &= connection.valid;
  if (!Any(lanes)) return;
  const PerLane<uint32_t> x = Spill(connection.pixel.x);
  const PerLane<uint32_t> y = Spill(connection.pixel.y);
  PerLane<float> paths{};
  for (const int lane : LanesOf(lanes)) {
    paths[lane] = effort_.PathsAt(kPrefix, static_cast<int>(x[lane]), static_cast<int>(y[lane]));
  }

  // Scatter as the camera's path would, which also gives its density.
  const Surface seen = surface.SeenFrom(connection.direction);
  lanes &= seen.ShowsToCamera();
  const Bsdf bsdf(seen, connection.direction, Mask(true));
  const BsdfValue scattered = bsdf.Evaluate(-arrival.direction);
  const Float geometry = connection.pdf * Dot(seen.normal, connection.direction) /
                         Abs(Dot(seen.normal, arrival.direction));
  // Equations 3 and 6 of docs/first-change.md.
  const Float from_camera =
      Load(paths) * geometry * (arrival.by_bsdf * scattered.pdf + arrival.by_light);
  Vec3 weight = arrival.throughput * scattered.value *
                (geometry * connection.filter * BalanceHeuristic(arrival.pdf, from_camera));
  if (world.absorbs)
    weight *=
        Transmittance(seen.AbsorptionToward(connection.direction, Mask(true)), connection.distance);

  // A pixel without paths of its own does not use this residual.
  const Appender appender(lanes & (Load(paths) > 0.0F) & (!bsdf.keeps_view()) & Carries(weight),
                          connections_.count);
  Put(appender,
      SegmentTo(seen, connection.direction, connection.target,
                arrival.sampler.Noise(kWalkDepth + vertex, Purpose::kShadow),
                kInView | kTowardCamera),
      connections_);
  Put(appender, weight, connection_weight_);
  appender.Put(OrZero(from_camera > 0.0F, Load(paths) * (1.0F + arrival.pdf / from_camera)),
               connection_rarity_);
  appender.Put(connection.pixel.IndexIn(change_.view), connection_pixel_);
  appender.Put(arrival.line, connection_line_);
}

Mask CameraWalk::Scatter(const Surface& surface, uint32_t vertex, Arrival& arrival) const {
  const Uint depth = kWalkDepth + vertex;
  const BsdfSample sample = Bsdf(surface, -arrival.direction, Mask(false), Transport::kImportance)
                                .Sample(arrival.sampler.Pair(depth, Purpose::kBsdf));
  const Mask delta = sample.pdf == 0.0F;
  Mask survives = sample.valid;
  if (vertex == 0) {
    // Fold the camera's ways of finding the line into the density.
    Float ways = arrival.by_bsdf;
    if (const Mask lit = arrival.by_light > 0.0F; Any(lit)) {
      const Surface seen = surface.SeenFrom(sample.direction);
      const Float by_bsdf =
          Bsdf(seen, sample.direction, Mask(false)).Evaluate(-arrival.direction).pdf;
      ways += OrZero(lit & !delta, arrival.by_light / by_bsdf);
    }
    // Path tracing never sees a point light in a mirror, and so neither may a residual.
    survives &= ways > 0.0F;
    arrival.pdf = arrival.pdf / ways;
    arrival.by_bsdf = 1.0F;
    arrival.by_light = 0.0F;
  }
  arrival.throughput *= sample.weight;
  const Float survival = Min(Largest(arrival.throughput) * (1 / kSureWalk), 1.0F);
  survives &= ToUnit(arrival.sampler.Noise(depth, Purpose::kRoulette)) < survival;
  arrival.throughput = arrival.throughput / survival;
  arrival.direction = sample.direction;
  arrival.absorption = surface.AbsorptionToward(sample.direction, Mask(false));
  return survives;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
