#include "core/residual/simd/change_walk.h"

#include "core/render/simd/light_rules.h"
#include "core/residual/simd/glints.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// What choosing a point costs, in rays.
constexpr double kStartCost = 0.4;

// A line is its path's segment after one vertex, and has that depth's seed in both directions.
HWY_INLINE Uint LineSeed(const Sampler& sampler) { return sampler.Noise(1U, Purpose::kCoverage); }

// `sample` counts on from the range's first, also where they are all that one.
HWY_INLINE Sampler SamplerOf(const PathRange& paths, Uint sample) {
  return Sampler::For(paths.sequence, paths.turns.empty() ? sample : Uint(paths.first));
}

HWY_INLINE Vec2 DirectionNumbers(const PathRange& paths, int at, const Sampler& sampler) {
  const Bits2 bits = sampler.PairBits(0U, Purpose::kBsdf);
  PerLane<uint32_t> x{}, y{};
  for (int lane = 0; lane < kLanes && at + lane < std::ssize(paths.turns); ++lane) {
    x[lane] = paths.turns[at + lane].x;
    y[lane] = paths.turns[at + lane].y;
  }
  return {ToUnit(bits.x ^ Load(x)), ToUnit(bits.y ^ Load(y))};
}

}  // namespace

void ChangeWalk::QueueLine(Mask lanes, const Start& start, Uint sample, const Vec3& direction,
                           Mask glints) {
  const Vec3 origin =
      start.position + start.normal * CopySign(start.clearance, Dot(start.normal, direction));
  const Appender appender(lanes & (start.area_pdf > 0.0F), lines_.count);
  Put(appender, Ray{origin, direction, kInfinity, LineSeed(start.sampler), 0U}, lines_);
  Put(appender, start.position, start_);
  appender.Put(sample, sample_);
  appender.Put(start.object, start_object_);
  appender.Put(start.triangle, start_triangle_);
  appender.Put(Select(start.on_ghost, uint32_t{kGhostSet}, Uint(uint32_t{kDynamicSet})),
               start_set_);
  appender.Put(Select(glints, 1U, Uint(0U)), is_glint_);
}

// Finds the static surface on each line, short of where the line meets the change again.
void ChangeWalk::FindPrefixEnds() {
  rays_ += lines_.count + crossings_.FindHits(change_, lines_, lines_.t_max);
  for (int at = 0; at < lines_.count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Float own = Select(Load(&start_set_[at]) == uint32_t{kGhostSet}, crossing.ghost.distance,
                             crossing.dynamic.distance);
    const Float again = Select(Load(&is_glint_[at]) == 1U, own,
                               Min(crossing.dynamic.distance, crossing.ghost.distance));
    // The static set wins a tie.
    Store(again / (kClearlyNearer * kClearlyNearer), &lines_.t_max[at]);
  }
  Intersect(change_.still, lines_, Coherence::kScattered, ends_);
  for (int at = 0; at < lines_.count; at += kLanes) Store(Grey(1.0F), end_weight_, at);
  WeighStops(change_.after, lines_, ends_, end_weight_);
}

HWY_INLINE Mask ChangeWalk::FindsItsStart(const Crossing& crossing, int at) const {
  const Mask on_ghost = Load(&start_set_[at]) == uint32_t{kGhostSet};
  const Hit own = Select(on_ghost, crossing.ghost, crossing.dynamic);
  return Within(at, lines_.count) & (own.object == Load(&start_object_[at])) &
         (own.triangle == Load(&start_triangle_[at])) &
         ((Load(&is_glint_[at]) == 1U) | !(crossing.ghost_first() ^ on_ghost));
}

Vec3 ChangeWalk::AimGlints(const Start& start, Mask glints, const Vec2& u, Mask& valid) {
  Store(start.object, glint_points_.object.data());
  Store(start.triangle, glint_points_.triangle.data());
  Store(start.weights.x, glint_points_.u.data());
  Store(start.weights.y, glint_points_.v.data());
  Vec3 direction = Grey(0.0F);
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    const Mask lanes = glints & (start.on_ghost ^ Mask(set == kDynamicSet));
    if (!Any(lanes)) continue;
    Mask mirrors;
    direction =
        Select(lanes, Glint(change_, set, glint_points_, 0, lanes).Sample(u, mirrors), direction);
    valid &= mirrors | !lanes;
  }
  return direction;
}

void ChangeWalk::QueueFromChange(const PathRange& paths, int at) {
  Mask lanes = Within(at, static_cast<int>(paths.count));
  const Uint sample = LaneNumbers(paths.first + at);
  const Start start = ChooseStart(change_, SamplerOf(paths, sample), lanes);
  const Vec2 u = DirectionNumbers(paths, at, start.sampler);
  const Mask front = u.x < start.front_chance;
  const Float rest = Select(front, u.x / start.front_chance,
                            (u.x - start.front_chance) / (1.0F - start.front_chance));
  const Basis basis = Basis::Around(Select(front, start.normal, -start.normal));
  Vec3 direction = basis.ToWorld(ToCosineLobe(ToDisk({rest, u.y})));
  Mask glints(false);
  if (change_.surface.glints()) {
    glints = lanes & (ToUnit(start.sampler.Noise(0U, Purpose::kLight)) < start.glint_chance);
    direction = Select(glints, AimGlints(start, glints, u, lanes), direction);
  }
  QueueLine(lanes, start, sample, direction, glints);
}

double ChangeWalk::TraceFromChange(PathRange paths, std::vector<Splat>& splats) {
  // What a medium emits along the line needs no vertex after it.
  const uint32_t least_depth = change_.after.has_media ? 1 : 2;
  if (change_.surface.empty() || change_.after.max_depth < least_depth) return 0;
  rays_ = kStartCost * paths.count;
  const int count = static_cast<int>(paths.count);
  for (int first = 0; first < count; first += kBatchSize) {
    lines_.count = 0;
    for (int at = first; at < std::min(first + kBatchSize, count); at += kLanes) {
      QueueFromChange(paths, at);
    }
    FindPrefixEnds();
    CastBack();
    WalkFromLines(paths);
    ForkLines(paths);
    Deliver(paths, splats);
  }
  return rays_;
}

// Turns the lines round, and finds what the camera's own ray along them would.
void ChangeWalk::CastBack() {
  const World& world = change_.after;
  const int count = lines_.count;
  Surface end;
  for (int at = 0; at < count; at += kLanes) {
    const Mask found = Within(at, count) & LoadHit(ends_, at).found();
    const Vec3 back = -Load(lines_.direction, at);
    LoadSurface(world, ends_, at, found, back, end);
    const Ray ray = SegmentTo(end, back, Load(start_, at), 0U, 0U);
    Store(ray.origin, lines_.origin, at);
    Store(ray.direction, lines_.direction, at);
    Store(Select(found, kInfinity, Float(-1.0F)), &lines_.t_max[at]);
    Store(end.AbsorptionToward(back, Mask(false)), absorption_, at);
    rays_ += Count(found);
  }
  Intersect(change_.still, lines_, Coherence::kScattered, still_);
  rays_ += crossings_.FindHits(change_, lines_, still_.distance);
  DropSelective(change_, lines_, still_.distance);
}

void ChangeWalk::WalkFromLines(const PathRange& paths) {
  for (int at = 0; at < lines_.count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Mask kept = FindsItsStart(crossing, at) & (Load(&lines_.t_max[at]) >= 0.0F);
    if (!Any(kept)) continue;
    const Vec3 direction = -Load(lines_.direction, at);
    const Aim aim = AimAt(change_, crossing, kept, direction);
    const Float pdf = static_cast<float>(effort_.paths[kFromChange]) *
                      FromChangePdf(change_, aim, crossings_, at, kept, direction);
    Hit end = LoadHit(ends_, at);
    end.distance = 0.0F;  // The fork absorbs along the line.
    Store(pdf, &line_pdf_[at]);
    walk_.Add(kept,
              {direction, Load(end_weight_, at), Grey(0.0F), SamplerOf(paths, Load(&sample_[at])),
               LaneNumbers(at), pdf, 1.0F, 0.0F},
              end);
  }
  deliveries_.clear();
  rays_ += walk_.Run(deliveries_);
}

// A fork costs more than a walk, and many walks reach no pixel. So they go first.
void ChangeWalk::ForkLines(const PathRange& paths) {
  Column<uint32_t> delivers{};
  for (const Delivery& delivery : deliveries_) delivers[delivery.line] = 1;
  for (int at = 0; at < lines_.count; at += kLanes) {
    const Mask lanes = Load(&delivers[at]) == 1U;
    if (!Any(lanes)) continue;
    const Path path{.ray = LoadRay(lines_, at),
                    .throughput = Grey(1.0F),
                    .absorption = Load(absorption_, at),
                    .pdf = kEmissionCounted,
                    .sampler = SamplerOf(paths, Load(&sample_[at])),
                    .depth = 1U};
    forks_.Add(lanes, path, LoadHit(still_, at), Crossing(crossings_, at))
        .Put(LaneNumbers(at), line_of_fork_);
  }
}

// One fork serves all the deliveries of its line.
void ChangeWalk::Deliver(const PathRange& paths, std::vector<Splat>& splats) {
  Column<uint32_t> fork_of_line;
  for (int fork = 0; fork < forks_.count(); ++fork) fork_of_line[line_of_fork_[fork]] = fork;
  const uint32_t bins = std::min(kLongestSplatPrefix, change_.after.max_depth);
  const std::span<const Tally> differences = forks_.Trace(bins);
  for (const Tally& tally : differences) rays_ += tally.rays;
  for (const auto& [line, vertex, splat] : deliveries_) {
    // A later vertex gets less, as the whole path may have no more than the greatest depth.
    glm::vec3 light(0);
    for (const Tally& tally :
         differences.subspan(size_t{fork_of_line[line]} * bins, bins - vertex)) {
      light += tally.light;
    }
    if (light == glm::vec3(0)) continue;
    Splat& added = splats.emplace_back(splat);
    added.light *= light / line_pdf_[line];
    added.path = sample_[line] - paths.first;
    added.from_ghost = start_set_[line] == kGhostSet;
  }
}

HWY_INLINE LightSample ChangeWalk::LightOf(const Start& start) const {
  return SampleLight(change_.after, start.position, start.sampler.PairBits(0U, Purpose::kLight),
                     start.sampler.Noise(0U, Purpose::kShadow), SampleFor::kLine);
}

double ChangeWalk::TraceFromLight(PathRange paths, std::vector<Splat>& splats) {
  if (change_.surface.empty() || change_.after.max_depth < 1) return 0;
  rays_ = kStartCost * paths.count;
  lights_.clear();
  deliveries_.clear();
  const int count = static_cast<int>(paths.count);
  lines_.count = 0;
  to_light_.count = 0;
  for (int at = 0; at < count; at += kLanes) {
    const Uint sample = LaneNumbers(paths.first + at);
    const Start start =
        ChooseStart(change_, Sampler::For(paths.sequence, sample), Within(at, count));
    const LightSample light = LightOf(start);
    const Mask front = Dot(start.normal, light.direction) < 0.0F;
    const Aim aim{.side_chance = Select(front, start.front_chance, 1.0F - start.front_chance)};
    Mask kept = Within(at, count) & light.valid & (start.area_pdf > 0.0F) &
                (ToUnit(start.sampler.Noise(0U, Purpose::kRoulette)) < aim.KeepChance());
    if (change_.after.has_rules) kept &= !IsOneWay(change_.after, kept, light);
    QueueLine(kept, start, sample, -light.direction, Mask(false));
    Put(Appender(kept, to_light_.count),
        Ray{start.position, light.direction, 0.999F * light.distance, LineSeed(start.sampler), 0U},
        to_light_);
    if (lines_.count <= kBatchSize - kLanes && at + kLanes < count) continue;
    if (!change_.is_passable) DropLinesThatBothStatesBlock();
    FindPrefixEnds();
    WalkFromLights(paths.sequence);
    lines_.count = 0;
    to_light_.count = 0;
  }
  rays_ += walk_.Run(deliveries_);
  for (const Delivery& delivery : deliveries_) {
    splats.emplace_back(delivery.splat).light *= lights_[delivery.line];
  }
  return rays_;
}

// Between neighbouring frames that is most of them, and the small sets tell cheaply.
void ChangeWalk::DropLinesThatBothStatesBlock() {
  const int count = lines_.count;
  rays_ += kSmallCast * static_cast<float>(count);
  const Column<float> t_max = to_light_.t_max;
  for (const uint32_t set : {kDynamicSet, kGhostSet}) {
    for (int i = 0; i < count; ++i) to_light_.t_max[i] = start_set_[i] == set ? t_max[i] : -1;
    Occlude(set == kDynamicSet ? change_.ghost : change_.dynamic, to_light_, Coherence::kScattered);
    for (int i = 0; i < count; ++i) {
      if (start_set_[i] == set && to_light_.t_max[i] < 0) lines_.t_max[i] = -1;
    }
  }
  lines_.count = 0;
  for (int at = 0; at < count; at += kLanes) {
    const Ray line = LoadRay(lines_, at);
    const Appender appender(Within(at, count) & (line.t_max > 0.0F), lines_.count);
    Put(appender, line, lines_);
    for (auto* column : {&sample_, &start_object_, &start_triangle_, &start_set_}) {
      appender.Put(Load(&(*column)[at]), *column);
    }
  }
}

void ChangeWalk::WalkFromLights(uint32_t sequence) {
  const World& world = change_.after;
  const int count = lines_.count;
  Surface end;
  for (int at = 0; at < count; at += kLanes) {
    const Mask found = Within(at, count) & LoadHit(ends_, at).found();
    Store(Float(-1.0F), &lines_.t_max[at]);
    if (!Any(found)) continue;
    // Few lines get here, so their start and light are found again rather than kept.
    const Start start = ChooseStart(change_, Sampler::For(sequence, Load(&sample_[at])), found);
    LightSample light = LightOf(start);
    light.valid &= found;
    LoadSurface(world, ends_, at, found, light.direction, end);
    const LightSample moved =
        MoveBack(world, light, end.position, Length(end.position - start.position));
    const Ray ray = ShadowRay(end, moved, 0U, 0U);
    Store(ray.origin, lines_.origin, at);
    Store(ray.direction, lines_.direction, at);
    Store(Select(found, ray.t_max, -1.0F), &lines_.t_max[at]);
    Store(moved.radiance * Load(end_weight_, at) / light.pdf, light_, at);
    Store(moved.pdf, &light_pdf_[at]);
    Store(OrZero(moved.delta, 1.0F), &light_is_delta_[at]);
    rays_ += Count(found);
  }
  DropSelective(change_, lines_, lines_.t_max);
  rays_ += crossings_.Find(change_, lines_, lines_.t_max);
  // The line passes the same panes by chance as on its way to its end.
  Occlude(change_.still, lines_, Coherence::kScattered);
  WeighPasses(change_.still, lines_, lines_.t_max, light_);

  const auto paths = static_cast<float>(effort_.paths[kFromLight]);
  for (int at = 0; at < count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Ray ray = LoadRay(lines_, at);
    Mask kept = FindsItsStart(crossing, at) & (ray.t_max >= 0.0F);
    if (!Any(kept)) continue;
    const Aim aim = AimAt(change_, crossing, kept, -ray.direction);
    const Vec3 light =
        Load(light_, at) * crossings_.Unveiled(change_, at) / (paths * aim.LightLineFactor());
    kept &= Carries(light);
    const PerLane3 lights = Spill(light);
    PerLane<uint32_t> line{};
    for (const int lane : LanesOf(kept)) {
      line[lane] = lights_.size();
      lights_.push_back(lights.Get(lane));
    }
    const Float by_light = Load(&light_pdf_[at]);
    Hit hit = LoadHit(ends_, at);
    hit.distance = ray.t_max;
    walk_.Add(
        kept,
        {-ray.direction, Grey(1.0F), Grey(0.0F), Sampler::For(sequence, Load(&sample_[at])),
         Load(line), paths * by_light * LightLineRatio(aim, crossing.first().distance, ray.t_max),
         1.0F - Load(&light_is_delta_[at]), by_light},
        hit);
    if (walk_.full()) rays_ += walk_.Run(deliveries_);
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
