// How each technique finds its starting edge. The walks from there on are the same for all.
//
// An edge that is aimed through a ghost is cast again from its end, as any other technique would
// cast it, and is dropped unless it then crosses the very triangle that was chosen.
//
// Techniques 4 and 6 also drop an edge that has a dynamic end, and so have no density for it. After
// a small move most edges of the mover cross its ghost on one side only. Left to techniques 1 and 3
// they have the same weight on both, and cancel with their images.

#include "core/render/hash.h"
#include "core/residual/dynamic_paths/simd/walks.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// What choosing a point and aiming through it costs, in rays.
constexpr double kAimingCost = 0.7;

class SevenTechniques : public TechniqueTracer {
 public:
  explicit SevenTechniques(const Subject& subject) : subject_(subject) {}

  void ChooseStarts(PathTechnique technique, PathRange range,
                    std::array<SampleBatch, 2>& sides) override;
  double Trace(SampleBatch& batch, const SampleBatch* base) override;

 private:
  // A packet of starting points.
  struct Start {
    // Whether it survives the rejection of lines that leave an unlikely side.
    HWY_INLINE Mask Keeps(const Vec3& direction) const {
      return lanes &
             (ToUnit(sampler.Noise(0U, Purpose::kRoulette)) < site.Toward(direction).KeepChance());
    }
    HWY_INLINE Uint seed() const { return sampler.Noise(0U, Purpose::kCoverage); }

    Mask lanes;
    Sampler sampler;
    Surface surface;
    ChangeSite site;
  };

  int count() const { return static_cast<int>(samples_.size()); }
  bool on_ghost() const { return StartsOnGhost(batch_->technique); }
  Mask Cast(int at) const { return Within(at, count()) & (Load(&rays_.t_max[at]) > 0.0F); }
  Sampler SamplerAt(int at) const { return Sampler::For(batch_->sequence, Load(&numbers_[at])); }

  void LoadStart(int at, Start& start) const;
  void AimAtStart(const Start& start, Mask lanes, const Vec3& direction, int at);
  void FindSensorEnds();
  void DropDynamicEnds(Hits& ends) const;
  Mask LoadSensorEnd(int at, Surface& end);
  void CountCasts(double cost_of_each);

  void FromSensor();
  void FromEmitter();
  void TwoEnds();

  bool Accept(int i, glm::vec3 light, float own_pdf, float all_pdfs);
  void Launch(int i, Heading heading, Flight flight);
  bool Reaches(const PathSample& sample, Heading heading) const;

  const Subject& subject_;
  const SideOfChange* side_ = nullptr;
  SampleBatch* batch_ = nullptr;
  const SampleBatch* base_ = nullptr;
  double cost_ = 0;

  std::span<PathSample> samples_;  // At most a batch.
  Column<uint32_t> numbers_{}, pixels_{};
  Column<float> filter_{};
  Hits starts_{};
  Rays rays_{};
  Hits sensor_ends_{}, emitter_ends_{};
  GhostCrossings crossings_;
  Column3 directions_{};  // From the start toward the light.
  Column3 weight_{}, absorption_{};
  // The density of starting at the edge's dynamic vertex, and of sampling its light from there.
  Column<float> from_vertex_{}, light_pdf_{}, light_by_bsdf_{};
  std::array<LightSample, kBatchSize / kLanes> lights_{};
  Column3 start_positions_{};

  std::array<std::vector<Flight>, 2> flights_;
  Walks walks_;
};

void SevenTechniques::ChooseStarts(PathTechnique technique, PathRange range,
                                   std::array<SampleBatch, 2>& sides) {
  for (const Side side : {kAfter, kBefore}) sides[side].Reset(technique, side, range.sequence);
  const auto total = static_cast<int>(range.count);
  if (technique == kPathTracing) {
    for (SampleBatch& side : sides) {
      for (int i = 0; i < total; ++i) side.samples.push_back({.number = range.first + i});
    }
    return;
  }
  for (int at = 0; at < total; at += kLanes) {
    const Mask lanes = Within(at, total);
    const Bits2 bits =
        Sampler::For(range.sequence, LaneNumbers(range.first + at)).PairBits(0U, Purpose::kStart);
    const PerLane<uint32_t> choices = Spill(bits.x);
    std::array<const ChangeSurface::Triangle*, kLanes> chosen{};
    PerLane<float> rest{};
    for (const int lane : LanesOf(lanes)) {
      chosen[lane] = &subject_.change->surface.Choose(choices[lane], rest[lane]);
    }
    const Vec2 weights = ToTriangle({Load(rest), ToUnit(bits.y)});
    const PerLane<float> u = Spill(weights.x);
    const PerLane<float> v = Spill(weights.y);
    for (const int lane : LanesOf(lanes)) {
      const ChangeSurface::Triangle& triangle = *chosen[lane];
      sides[StartingSet(technique, triangle.set)].samples.push_back(
          {.number = range.first + at + lane,
           .start = {triangle.shape->object, {triangle.index, u[lane], v[lane]}}});
    }
  }
}

double SevenTechniques::Trace(SampleBatch& batch, const SampleBatch* base) {
  const SideOfChange side(subject_, batch.side);
  side_ = &side;
  batch_ = &batch;
  base_ = base;
  cost_ = kAimingCost * static_cast<double>(batch.samples.size());
  for (size_t first = 0; first < batch.samples.size(); first += kBatchSize) {
    samples_ = {&batch.samples[first], std::min<size_t>(kBatchSize, batch.samples.size() - first)};
    rays_.count = count();
    for (int i = 0; i < count(); ++i) {
      numbers_[i] = samples_[i].number;
      SetPoint(samples_[i].start, starts_, i);
    }
    if (StartsAtSensor(batch.technique)) {
      FromSensor();
    } else if (StartsAtEmitter(batch.technique)) {
      FromEmitter();
    } else {
      TwoEnds();
    }
  }

  // A sample that one walk fails needs neither the other walk nor an image.
  for (const Heading heading : {kTowardSensor, kTowardEmitter}) {
    std::vector<Flight>& flights = flights_[heading];
    if (flights.empty()) continue;
    std::erase_if(flights,
                  [&](const Flight& flight) { return !batch.samples[flight.from].carries(); });
    cost_ += walks_.Run(side, heading, flights, batch, base);
    for (PathSample& sample : batch.samples) {
      if (!Reaches(sample, heading)) sample.value = glm::vec3(0);
    }
  }
  return cost_;
}

bool SevenTechniques::Reaches(const PathSample& sample, Heading heading) const {
  for (uint32_t i = sample.walks[heading]; i != kNoIndex; i = batch_->vertices[i].next) {
    const WalkVertex& vertex = batch_->vertices[i];
    if (vertex.connection.carries() || vertex.emitted != glm::vec3(0)) return true;
  }
  return false;
}

void SevenTechniques::LoadStart(int at, Start& start) const {
  const ChangedSet set = StartingSet(batch_->technique, batch_->side);
  const Mask lanes = Within(at, count());
  start.sampler = SamplerAt(at);
  LoadSurface(WorldOf(side_->change, set), starts_, at, lanes, Grey(1.0F), start.surface);
  start.site = side_->SiteAt(set, starts_, at, lanes);
  start.lanes = lanes & (start.site.area_pdf > 0.0F);
}

// Queues the ray by which FindSensorEnds finds the sensor's end of a line that leaves the start
// toward the light. From a ghost it goes the other way. On the dynamic set the start is that end,
// if a ray from just above finds it: it may be transparent there, or lie in another triangle.
void SevenTechniques::AimAtStart(const Start& start, Mask lanes, const Vec3& direction, int at) {
  const Surface& surface = start.surface;
  Store(direction, directions_, at);
  Store(surface.position, start_positions_, at);
  if (on_ghost()) {
    StoreRay(lanes, {surface.Leave(-direction), -direction, kInfinity, start.seed(), 0U}, rays_,
             at);
    return;
  }
  const Vec3 up = surface.normal * CopySign(1.0F, Dot(surface.normal, direction));
  const Float height = 8.0F * surface.clearance;
  StoreRay(lanes, {surface.position + up * height, -up, 2.0F * height, start.seed(), kStopsAtPanes},
           rays_, at);
}

// Starts `weight_` with the weight for having stopped there.
void SevenTechniques::FindSensorEnds() {
  for (int at = 0; at < count(); at += kLanes) Store(Grey(1.0F), weight_, at);
  if (on_ghost()) {
    CountCasts(1);
    Intersect(side_->world.bvhs, rays_, Coherence::kScattered, sensor_ends_);
    DropDynamicEnds(sensor_ends_);
    WeighStops(side_->world, rays_, sensor_ends_, weight_);
    return;
  }
  CountCasts(2 * kSmallCast);
  Intersect(side_->dynamic_set(), rays_, Coherence::kScattered, sensor_ends_);
  Occlude(side_->change.still, rays_, Coherence::kScattered);  // The static set wins a tie.
  for (int i = 0; i < count(); ++i) {
    const ObjectPoint& start = samples_[i].start;
    const bool found = rays_.t_max[i] > 0 && sensor_ends_.object[i] == start.object &&
                       sensor_ends_.triangle[i] == start.at.triangle;
    SetPoint(found ? start : ObjectPoint{}, sensor_ends_, i);
  }
}

void SevenTechniques::DropDynamicEnds(Hits& ends) const {
  for (int i = 0; i < count(); ++i) {
    if (side_->IsDynamic(ends.object[i])) ends.object[i] = kNoObject;
  }
}

// Returns the lanes that have one. The others' rays are turned off.
Mask SevenTechniques::LoadSensorEnd(int at, Surface& end) {
  const Mask found = Within(at, count()) & LoadHit(sensor_ends_, at).found();
  Store(Float(-1.0F), &rays_.t_max[at]);
  if (Any(found)) {
    LoadSurface(side_->world, sensor_ends_, at, found, Load(directions_, at), end);
  }
  return found;
}

void SevenTechniques::CountCasts(double cost_of_each) {
  for (int at = 0; at < count(); at += kLanes) cost_ += cost_of_each * Count(Cast(at));
}

// (2) Dynamic from sensor, (5) ghost from sensor, and (7) path tracing: a ray from the camera,
// aimed at the start or through a point of the film.
void SevenTechniques::FromSensor() {
  const World& world = side_->world;
  const View& camera = side_->view;
  Start start;
  for (int at = 0; at < count(); at += kLanes) {
    start.sampler = SamplerAt(at);
    if (batch_->technique == kPathTracing) {
      Pixel pixel;
      const CameraRay ray = SampleCamera(camera, start.sampler, pixel);
      StoreRay(Mask(true), {ray.origin, ray.direction, ray.t_max, start.seed(), kInView}, rays_,
               at);
      Store(pixel.IndexIn(camera), &pixels_[at]);
      Store(Float(1.0F), &filter_[at]);
      continue;
    }
    LoadStart(at, start);
    const CameraConnection connection =
        ConnectToCamera(camera, start.surface.position, start.sampler, 0U);
    StoreRay(connection.valid & start.Keeps(connection.direction),
             {connection.target, -connection.direction, connection.t_max, start.seed(), kInView},
             rays_, at);
    Store(connection.pixel.IndexIn(camera), &pixels_[at]);
    Store(connection.filter, &filter_[at]);
  }
  CountCasts(1);
  Intersect(world.bvhs, rays_, Coherence::kScattered, emitter_ends_);

  Surface end;
  for (int at = 0; at < count(); at += kLanes) {
    const Hit hit = LoadHit(emitter_ends_, at);
    Mask lanes = Cast(at);
    if (batch_->technique == kDynamicFromSensor) {
      const Hit wanted = LoadHit(starts_, at);
      lanes &= (hit.object == wanted.object) & (hit.triangle == wanted.triangle);
    }
    const Ray ray = LoadRay(rays_, at);
    const Mask found = lanes & hit.found();
    LoadSurface(world, emitter_ends_, at, found, -ray.direction, end);
    const Aim aim = side_->SiteAt(batch_->side, emitter_ends_, at, found).Toward(-ray.direction);
    Store(OrZero(found, side_->Samples(kDynamicFromSensor) * aim.LightLineFactor() /
                            CameraPdf(camera, ray.direction, hit.distance)),
          &from_vertex_[at]);
    Store(ray.direction, directions_, at);
    StoreRay(lanes, EdgeUpTo(ray, end, found), rays_, at);
  }
  cost_ += crossings_.Find(*side_, rays_, EdgeCourse::kFromSensor, &starts_);

  const float by_ghosts = side_->Samples(kGhostFromSensor);
  for (int i = 0; i < count(); ++i) {
    const float own = batch_->technique == kPathTracing ? side_->PathTracingPdf()
                      : on_ghost()                      ? by_ghosts * crossings_[i].start.aimed
                                                        : from_vertex_[i];
    const float all =
        side_->PathTracingPdf() + from_vertex_[i] + by_ghosts * crossings_[i].all.aimed;
    if (!Accept(i, glm::vec3(filter_[i]), own, all)) continue;
    samples_[i].pixel = pixels_[i];
    const ObjectPoint first = PointOf(emitter_ends_, i);
    Launch(i, kTowardEmitter,
           {.origin = rays_.origin.Get(i),
            .direction = directions_.Get(i),
            .end = first,
            .length = emitter_ends_.distance[i],
            .traits = kInView});
    batch_->vertices.back().changed = crossings_[i].any || side_->IsDynamic(first.object);
  }
}

// (1) Dynamic from emitter and (4) ghost from emitter: a light is sampled from the start.
void SevenTechniques::FromEmitter() {
  const World& world = side_->world;
  Start start;
  for (int at = 0; at < count(); at += kLanes) {
    LoadStart(at, start);
    LightSample& light = lights_[at / kLanes];
    light = SampleLight(world, start.surface.position, start.sampler.PairBits(0U, Purpose::kLight),
                        start.sampler.Noise(0U, Purpose::kShadow),
                        on_ghost() ? SampleFor::kLine : SampleFor::kPoint);
    Store(side_->Samples(kDynamicFromEmitter) * light.pdf *
              start.site.Toward(light.direction).LightLineFactor(),
          &from_vertex_[at]);
    AimAtStart(start, light.valid & start.Keeps(light.direction), light.direction, at);
  }
  FindSensorEnds();

  Surface end;
  for (int at = 0; at < count(); at += kLanes) {
    const Mask found = LoadSensorEnd(at, end);
    if (!Any(found)) continue;
    LightSample sampled = lights_[at / kLanes];
    sampled.valid &= found;
    LightSample light = sampled;
    if (on_ghost()) {
      const Float further = Length(end.position - Load(start_positions_, at));
      light = MoveBack(world, sampled, end.position, further);
      // The weights take the light as sampled from the vertex. The estimate needs the truth.
      light.radiance *= Square(1.0F - further / light.distance) * light.pdf / sampled.pdf;
    }
    Store(light.radiance * Load(weight_, at), weight_, at);
    Store(light.pdf, &light_pdf_[at]);
    Store(OrZero(!light.delta, 1.0F), &light_by_bsdf_[at]);
    StoreRay(found, ShadowRay(end, light, Load(&rays_.seed[at]), 0U), rays_, at);
  }
  CountCasts(1);
  // Between neighbouring frames the mover blocks most light through its ghost, and tells cheaply.
  Occlude(side_->dynamic_set(), rays_, Coherence::kScattered);
  Occlude(side_->change.still, rays_, Coherence::kScattered);
  WeighPasses(world.bvhs, rays_, rays_.t_max, weight_);
  if (on_ghost()) cost_ += crossings_.Find(*side_, rays_, EdgeCourse::kTowardEmitter, &starts_);

  for (int i = 0; i < count(); ++i) {
    const float by_ghosts = side_->Samples(kGhostFromEmitter) * light_pdf_[i];
    const float own = on_ghost() ? by_ghosts * crossings_[i].start.aimed : from_vertex_[i];
    const float all = on_ghost() ? by_ghosts * crossings_[i].all.aimed : own;
    if (!Accept(i, weight_.Get(i), own, all)) continue;
    Launch(i, kTowardSensor,
           {.direction = -directions_.Get(i),
            .end = PointOf(sensor_ends_, i),
            .length = rays_.t_max[i],
            .by_light = light_pdf_[i],
            .by_bsdf = light_by_bsdf_[i]});
  }
}

// (3) Dynamic two ends and (6) ghost two ends: a line leaves the start toward the light, on a
// chosen side and by its cosine.
void SevenTechniques::TwoEnds() {
  Start start;
  for (int at = 0; at < count(); at += kLanes) {
    LoadStart(at, start);
    const ChangeSite& site = start.site;
    Vec2 u = start.sampler.Pair(0U, Purpose::kBsdf);
    const Mask front = u.x < site.front_chance;
    u.x = Select(front, u.x, u.x - site.front_chance) /
          Select(front, site.front_chance, 1.0F - site.front_chance);
    const Vec3 direction =
        Basis::Around(Select(front, site.normal, -site.normal)).ToWorld(ToCosineLobe(ToDisk(u)));
    Store(side_->Samples(kDynamicTwoEnds) * site.Toward(direction).LinePdf(), &from_vertex_[at]);
    AimAtStart(start, start.lanes, direction, at);
  }
  FindSensorEnds();

  Surface end;
  for (int at = 0; at < count(); at += kLanes) {
    const Mask found = LoadSensorEnd(at, end);
    if (!Any(found)) continue;
    const Vec3 direction = Load(directions_, at);
    Ray ray{end.Leave(direction), direction, kInfinity, Load(&rays_.seed[at]), 0U};
    if (on_ghost()) ray.direction = Normalize(Load(start_positions_, at) - ray.origin);
    StoreRay(found, ray, rays_, at);
    Store(end.AbsorptionToward(direction, Mask(false)), absorption_, at);
  }
  CountCasts(1);
  Intersect(side_->world.bvhs, rays_, Coherence::kScattered, emitter_ends_);
  WeighPanes(side_->world, side_->world.bvhs, rays_, emitter_ends_, weight_);
  if (on_ghost()) DropDynamicEnds(emitter_ends_);

  for (int at = 0; at < count(); at += kLanes) {
    const Mask found = Cast(at) & LoadHit(emitter_ends_, at).found();
    const Ray ray = LoadRay(rays_, at);
    if (!on_ghost() || !Any(found)) {
      StoreRay(found, ray, rays_, at);
      continue;
    }
    LoadSurface(side_->world, emitter_ends_, at, found, -ray.direction, end);
    StoreRay(found, EdgeUpTo(ray, end, found), rays_, at);
  }
  if (on_ghost()) cost_ += crossings_.Find(*side_, rays_, EdgeCourse::kTowardEmitter, &starts_);

  const float by_ghosts = side_->Samples(kGhostTwoEnds);
  for (int i = 0; i < count(); ++i) {
    const float own = on_ghost() ? by_ghosts * crossings_[i].start.two_ends : from_vertex_[i];
    const float all = on_ghost() ? by_ghosts * crossings_[i].all.two_ends : 0;
    if (!Accept(i, weight_.Get(i), own, all)) continue;
    const glm::vec3 direction = directions_.Get(i);
    Launch(i, kTowardSensor, {.direction = -direction, .end = PointOf(sensor_ends_, i)});
    Launch(i, kTowardEmitter,
           {.direction = direction,
            .end = PointOf(emitter_ends_, i),
            .length = emitter_ends_.distance[i],
            .absorption = absorption_.Get(i)});
  }
}

// Completes a sample whose starting edge is in `rays_`, if it has one.
bool SevenTechniques::Accept(int i, glm::vec3 light, float own_pdf, float all_pdfs) {
  if (!(rays_.t_max[i] > 0 && own_pdf > 0)) return false;
  samples_[i].value = light / own_pdf;
  samples_[i].own_pdf = own_pdf;
  samples_[i].all_pdfs = all_pdfs;
  return true;
}

// Until it is walked, a first flight's `from` is its sample.
void SevenTechniques::Launch(int i, Heading heading, Flight flight) {
  PathSample& sample = samples_[i];
  flight.number = sample.number;
  flight.seed = Hash(batch_->sequence + heading, sample.number);
  flight.from = &sample - batch_->samples.data();
  flight.to = sample.walks[heading] = batch_->vertices.size();
  if (base_ != nullptr) flight.base_to = base_->samples[sample.base].walks[heading];
  batch_->vertices.emplace_back();
  flights_[heading].push_back(flight);
}

}  // namespace

std::unique_ptr<TechniqueTracer> MakeSevenTechniques(const Subject& subject) {
  return std::make_unique<SevenTechniques>(subject);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
