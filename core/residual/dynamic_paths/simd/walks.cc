#include "core/residual/dynamic_paths/simd/walks.h"

#include "core/render/simd/lamp_hits.h"
#include "core/residual/dynamic_paths/mappings.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Roulette spares a walk whose throughput is above this.
constexpr float kSparedThroughput = 0.5F;

// What shading a vertex in both directions and weighing its paths costs, in rays.
constexpr double kVertexCost = 1;

// A diffuse base scatters widely however smooth its specular layer is.
HWY_INLINE Mask IsRough(const Surface& surface) {
  Mask diffuse = surface.metallic < 0.5F;
  if (surface.has_extras) diffuse &= surface.extras.transmission < 0.5F;
  return (!surface.glows) & (diffuse | (surface.alpha >= kLeastRoughness * kLeastRoughness));
}

}  // namespace

double Walks::Run(const SideOfChange& side, Heading heading, std::vector<Flight>& flights,
                  SampleBatch& batch, const SampleBatch* base) {
  side_ = &side;
  batch_ = &batch;
  base_ = base;
  heading_ = heading;
  most_bounces_ = side.world.max_depth;
  if (HasTwoEnds(batch.technique) && most_bounces_ > 0) most_bounces_ -= 1;
  shortest_reconnection_ = ShortestReconnection(side.change);
  cost_ = 0;
  for (depth_ = 0; !flights.empty(); ++depth_) {
    onward_.clear();
    for (size_t first = 0; first < flights.size(); first += kBatchSize) {
      flights_ = {&flights[first], std::min<size_t>(kBatchSize, flights.size() - first)};
      Cast();
      Shade();
      if (!OnStartingEdge()) CrossGhosts();
      TestConnections();
    }
    flights.swap(onward_);
  }
  return cost_;
}

void Walks::Cast() {
  rays_.count = static_cast<int>(flights_.size());
  for (int at = 0; at < rays_.count; at += kLanes) {
    const Mask live = Within(at, rays_.count);
    const Records<Flight> flight(flights_.data(), Select(live, LaneNumbers(at), 0U));
    StoreRay(live,
             {flight[&Flight::origin], flight[&Flight::direction], flight[&Flight::t_max],
              flight[&Flight::seed], flight[&Flight::traits]},
             rays_, at);
  }
  cost_ += (OnStartingEdge() ? kVertexCost : kVertexCost + 1) * rays_.count;
  if (OnStartingEdge()) {
    ClearHits(rays_, hits_);
  } else {
    Intersect(side_->world.bvhs, rays_, Coherence::kScattered, hits_);
  }
  for (int i = 0; i < rays_.count; ++i) {
    const Flight& flight = flights_[i];
    if (flight.t_max == kInfinity) continue;
    if (hits_.object[i] == kNoObject) {
      SetPoint(flight.end, hits_, i);
      hits_.distance[i] = flight.length;
    } else {
      // The reconnection is blocked.
      hits_.object[i] = kNoObject;
      batch_->vertices[flight.to].approach.step.value = glm::vec3(0);
    }
  }
  // The technique has weighed its own edge.
  if (!side_->world.has_panes || OnStartingEdge()) return;
  Column3 weight;
  for (int at = 0; at < rays_.count; at += kLanes) Store(Grey(1.0F), weight, at);
  WeighPanes(side_->world, side_->world.bvhs, rays_, hits_, weight);
  for (int i = 0; i < rays_.count; ++i)
    batch_->vertices[flights_[i].to].transmittance = weight.Get(i);
}

// Leaves the edges that the flights have travelled in `rays_`.
void Walks::Shade() {
  const World& world = side_->world;
  connections_.count = 0;
  PrefetchSurfaces(world.shapes, hits_, rays_.count);
  PickTexels(world.shapes, hits_, rays_, rays_.count, texels_);
  Here here{.at = 0, .flight = {flights_.data(), 0U}};
  for (int at = 0; at < rays_.count; at += kLanes) {
    const Mask live = Within(at, rays_.count);
    const Mask hit = live & LoadHit(hits_, at).found();
    const Ray ray = LoadRay(rays_, at);
    here.at = at;
    here.flight = {flights_.data(), Select(live, LaneNumbers(at), 0U)};
    here.sampler = Sampler::For(batch_->sequence, here.flight[&Flight::number]);
    here.back = -ray.direction;
    here.in_view = InView(ray);
    LoadSurface(world, hits_, at, hit, here.back, here.surface, &texels_);
    const Mask arrived = Arrive(here, live);

    // An emitter on the starting edge makes it the light's edge, which is for techniques 1 and 4.
    const bool sees_light = heading_ == kTowardEmitter && (!OnStartingEdge() || NextToSensor());
    const Mask sees_sky = (!hit) & Mask(!(world.hides_sky && NextToSensor()));
    if (sees_light) FindEmission(here, arrived & hit, arrived & sees_sky);
    if (sees_light && NextToSensor() && world.lights.have_size) AddLampsInView(here, arrived);
    const Mask needed = sees_light && world.lights.sky_chance > 0 ? arrived : arrived & hit;
    StoreRay(needed, EdgeUpTo(ray, here.surface, hit), rays_, at);

    const Mask scatters = arrived & hit;
    if (depth_ >= most_bounces_ || !Any(scatters)) continue;
    here.site = side_->SiteAt(side_->side, hits_, at, scatters);
    if (heading_ == kTowardEmitter) {
      const Bsdf bsdf(here.surface, here.back, here.in_view);
      const Mask connects = bsdf.connectable() | Mask(world.lights.have_size);
      ConnectToEmitter(here, bsdf, WithConnectedBase(here, scatters & connects));
      Bounce(here, bsdf, scatters);
      continue;
    }
    // Technique 3's own vertex next to the camera would be technique 2.
    if (!OnStartingEdge() || batch_->technique != kDynamicTwoEnds) {
      ConnectToSensor(here, WithConnectedBase(here, scatters));
    }
    if (depth_ + 1 < most_bounces_) {
      Bounce(here, Bsdf(here.surface, here.back, Mask(false), Transport::kImportance), scatters);
    }
  }
}

// Records where the flights have come to. Returns those that are not rejected.
Mask Walks::Arrive(const Here& here, Mask lanes) {
  const Surface& surface = here.surface;
  const PerLane3 position = Spill(surface.position);
  const PerLane3 normal = Spill(surface.normal);
  const PerLane<float> clearance = Spill(surface.clearance);
  const Mask pane = surface.has_extras ? surface.extras.pane : Mask(false);
  const PerLane<float> panes = Spill(OrZero(pane, 1.0F));
  const PerLane<float> rough = Spill(OrZero(IsRough(surface) & !pane, 1.0F));
  PerLane<float> arrived{};
  for (const int lane : LanesOf(lanes)) {
    const Flight& flight = flights_[here.at + lane];
    WalkVertex& vertex = batch_->vertices[flight.to];
    if (hits_.object[here.at + lane] != kNoObject) {
      vertex.point = PointOf(hits_, here.at + lane);
      vertex.position = position.Get(lane);
      vertex.normal = normal.Get(lane);
      vertex.clearance = clearance[lane];
      vertex.dynamic = side_->IsDynamic(vertex.point.object);
      vertex.rough = rough[lane] > 0;
      vertex.pane = panes[lane] > 0;
    }
    if (base_ != nullptr && flight.t_max == kInfinity &&
        RejectsReplay(batch_->vertices[flight.from], vertex, base_->vertices[flight.base_from],
                      shortest_reconnection_)) {
      vertex.approach.step.value = glm::vec3(0);
    }
    arrived[lane] = vertex.approach.step.carries() ? 1 : 0;
  }
  if (side_->world.absorbs) {
    const PerLane3 transmittance = Spill(Transmittance(
        Max(here.flight[&Flight::absorption], surface.AbsorptionToward(here.back, here.in_view)),
        Load(&hits_.distance[here.at])));
    for (const int lane : LanesOf(lanes))
      VertexOf(here, lane).transmittance *= transmittance.Get(lane);
  }
  return Load(arrived) > 0.0F;
}

void Walks::FindEmission(const Here& here, Mask hit, Mask missed) {
  const Mask lanes = missed | (hit & here.surface.glows);
  if (!Any(lanes)) return;
  const Emission emission = IntersectLights(side_->world, Load(rays_.origin, here.at), -here.back,
                                            hits_, here.at, hit, missed, here.surface);
  const PerLane3 emitted = Spill(emission.radiance + OrZero(here.in_view, emission.unlit));
  const PerLane<float> pdf = Spill(emission.pdf);
  for (const int lane : LanesOf(lanes)) {
    // CrossGhosts settles whether a later vertex's path is static.
    WalkVertex& vertex = VertexOf(here, lane);
    if (vertex.changed) vertex.emitted = emitted.Get(lane);
    vertex.light_pdf = pdf[lane];
  }
}

// A lamp that the camera sees counts as light from the end of its edge. If it lies before the
// change, both sides add it, and it cancels.
void Walks::AddLampsInView(const Here& here, Mask lanes) {
  LampHits lamps(side_->world, LoadRay(rays_, here.at), LoadHit(hits_, here.at), lanes, Mask(true));
  while (lamps.Next()) {
    const PerLane3 radiance = Spill(lamps.hit().radiance);
    for (const int lane : LanesOf(lamps.hit().lanes)) {
      WalkVertex& vertex = VertexOf(here, lane);
      if (vertex.changed) vertex.emitted += radiance.Get(lane) / vertex.transmittance;
    }
  }
}

// The density, per projected solid angle, with which a walk of the other heading that came from
// `direction` would go back along the flight. A delta lobe counts as one in both headings.
Float Walks::Against(const Here& here, const Bsdf& bsdf, const Vec3& direction, Mask delta) const {
  const Float cosine = Dot(here.surface.normal, here.back);
  if (NextToSensor()) {
    // It would connect to the sensor, and no connection ends on a delta lobe.
    const Float distance = Load(&hits_.distance[here.at]);
    return OrZero(!(delta | bsdf.keeps_view()),
                  1.0F / (CameraPdf(side_->view, here.back, distance) * cosine));
  }
  const Surface turned = here.surface.SeenFrom(direction);
  if (heading_ == kTowardEmitter) {
    const Bsdf adjoint(turned, direction, Mask(false), Transport::kImportance);
    return OrZero(!bsdf.bent(), Select(delta, 1.0F, adjoint.Evaluate(here.back).pdf / cosine));
  }
  const Float by_bsdf = here.flight[&Flight::by_bsdf];
  const Float pdf = Bsdf(turned, direction, Mask(false)).Evaluate(here.back).pdf;
  return Select(delta, by_bsdf, (by_bsdf * pdf + here.flight[&Flight::by_light]) / cosine);
}

Walks::Moves Walks::ChooseMoves(const Here& here, Mask lanes) const {
  PerLane<uint32_t> kinds{};
  PerLane3 direction{};
  PerLane3 target{};
  PerLane<float> jacobian{};
  for (const int lane : LanesOf(lanes)) {
    const WalkVertex& from = base_->vertices[flights_[here.at + lane].base_to];
    if (from.next == kNoIndex) continue;
    const Move move =
        ChooseMove(from, base_->vertices[from.next], VertexOf(here, lane), shortest_reconnection_);
    kinds[lane] = move.kind;
    direction.Set(lane, move.direction);
    target.Set(lane, move.target);
    jacobian[lane] = move.jacobian_per_pdf;
  }
  const Mask rejoins = Load(kinds) == uint32_t{Move::kRejoin};
  return {Load(kinds) == uint32_t{Move::kReplay},
          rejoins | (Load(kinds) == uint32_t{Move::kReconnect}),
          rejoins,
          Load(direction),
          Load(target),
          Load(jacobian)};
}

void Walks::Bounce(const Here& here, const Bsdf& bsdf, Mask lanes) {
  const Surface& surface = here.surface;
  const Moves moves = base_ != nullptr ? ChooseMoves(here, lanes) : Moves{.replays = lanes};
  BsdfSample sample{};
  if (Any(moves.replays)) sample = bsdf.Sample(here.sampler.Pair(Level(), Purpose::kBsdf));
  lanes = moves.replays & sample.valid;
  Ray ray{surface.Leave(sample.direction), sample.direction, kInfinity,
          here.sampler.Noise(Level(), Purpose::kCoverage), 0U};
  Float jacobian = 1.0F;
  if (Any(moves.keeps)) {
    const BsdfValue kept = bsdf.Evaluate(moves.direction);
    sample.direction = Select(moves.keeps, moves.direction, sample.direction);
    sample.weight = Select(moves.keeps, kept.value / kept.pdf, sample.weight);
    sample.pdf = Select(moves.keeps, kept.pdf, sample.pdf);
    jacobian = Select(moves.keeps, kept.pdf * moves.jacobian_per_pdf, jacobian);
    lanes |= moves.keeps & Carries(sample.weight);
    const Ray aimed = SegmentTo(surface, moves.direction, moves.target, ray.seed, 0U);
    ray = {Select(moves.keeps, aimed.origin, ray.origin),
           Select(moves.keeps, aimed.direction, ray.direction),
           Select(moves.keeps, aimed.t_max, ray.t_max), ray.seed, 0U};
  }
  const Mask delta = sample.pdf == 0.0F;
  // Path tracing never sees a point light in a mirror, and so neither may a residual.
  lanes &= (!delta) | (here.flight[&Flight::by_bsdf] > 0.0F);

  // An image shares its base's roulette. So the changed object's own bounce is left out of it: it
  // may be dark on this side and bright on the other.
  Vec3 throughput = here.flight[&Flight::throughput];
  Float survival = 1.0F;
  if (base_ == nullptr) {
    const Mask left_out = Mask(OnStartingEdge()) & (here.site.area_pdf > 0.0F);
    throughput = Select(left_out, throughput, throughput * sample.weight);
    survival = Select(delta, 1.0F, Min(Largest(throughput) * (1 / kSparedThroughput), 1.0F));
    lanes &= ToUnit(here.sampler.Noise(Level(), Purpose::kRoulette)) < survival;
  }
  if (!Any(lanes)) return;

  // Technique 3 would start on the edge toward the light, unless the vertex is next to an end.
  const Float along = Select(delta, 1.0F, sample.pdf / Abs(Dot(surface.normal, sample.direction)));
  const Aim aim = here.site.Toward(heading_ == kTowardEmitter ? sample.direction : here.back);
  const bool inner = !OnStartingEdge() || HasTwoEnds(batch_->technique);
  const PerLane<float> two_ends =
      Spill(aim.LinePdf() * (inner ? side_->Samples(kDynamicTwoEnds) : 0));
  const PerLane<float> from_emitter =
      Spill(aim.LightLineFactor() * side_->Samples(kDynamicFromEmitter));
  const PerLane<float> odds = Spill(Against(here, bsdf, sample.direction, delta) / along);

  const PerLane3 values = Spill(sample.weight);
  const PerLane3 directions = Spill(sample.direction);
  const PerLane<float> pdfs = Spill(sample.pdf);
  const PerLane<float> jacobians = Spill(jacobian);
  const PerLane<float> survivals = Spill(survival);
  const PerLane<float> rejoins = Spill(OrZero(moves.rejoins, 1.0F));
  const PerLane3 origins = Spill(ray.origin);
  const PerLane3 courses = Spill(ray.direction);
  const PerLane<float> t_maxes = Spill(ray.t_max);
  const PerLane<uint32_t> seeds = Spill(ray.seed);
  const Mask in_view = here.in_view & (delta | bsdf.KeepsView(sample.direction));
  const PerLane<uint32_t> traits = Spill(TraitsOf(in_view));
  const PerLane3 absorptions = Spill(surface.AbsorptionToward(sample.direction, in_view));
  const PerLane3 throughputs = Spill(throughput / survival);
  for (const int lane : LanesOf(lanes)) {
    const Flight& flight = flights_[here.at + lane];
    const auto to = static_cast<uint32_t>(batch_->vertices.size());
    batch_->vertices[flight.to].next = to;
    batch_->vertices.emplace_back().approach = {
        {values.Get(lane), odds[lane], two_ends[lane], 0, jacobians[lane]},
        directions.Get(lane),
        pdfs[lane],
        from_emitter[lane],
        survivals[lane]};
    const uint32_t base_to = base_ != nullptr ? base_->vertices[flight.base_to].next : kNoIndex;
    if (rejoins[lane] > 0) {
      ShareTheRest(*base_, base_to, *batch_);
      continue;
    }
    onward_.push_back(
        {.number = flight.number,
         .origin = origins.Get(lane),
         .direction = courses.Get(lane),
         .t_max = t_maxes[lane],
         .seed = seeds[lane],
         .end = t_maxes[lane] < kInfinity ? base_->vertices[base_to].point : ObjectPoint{},
         .length = t_maxes[lane],
         .absorption = absorptions.Get(lane),
         .throughput = throughputs.Get(lane),
         .traits = traits[lane],
         .from = flight.to,
         .to = to,
         .base_from = flight.base_to,
         .base_to = base_to});
  }
}

// Adds the ghosts on the edges that the flights have travelled to their approaches.
void Walks::CrossGhosts() {
  cost_ += crossings_.Find(
      *side_, rays_,
      heading_ == kTowardSensor ? EdgeCourse::kTowardSensor : EdgeCourse::kTowardEmitter, nullptr);
  for (int i = 0; i < rays_.count; ++i) {
    const GhostCrossings::Found& ghosts = crossings_[i];
    WalkVertex& vertex = batch_->vertices[flights_[i].to];
    const WalkVertex& from = batch_->vertices[flights_[i].from];
    vertex.changed = from.changed || vertex.dynamic || ghosts.any;
    if (!vertex.changed) vertex.emitted = glm::vec3(0);
    vertex.approach.step.crosses_ghost = ghosts.any;
    if (!ghosts.any || from.dynamic || vertex.dynamic) continue;
    vertex.approach.step.from_ghosts = side_->Samples(kGhostTwoEnds) * ghosts.all.two_ends;
    vertex.approach.from_emitter += side_->Samples(kGhostFromEmitter) * ghosts.all.aimed;
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
