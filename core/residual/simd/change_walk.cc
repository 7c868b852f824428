#include "core/residual/simd/change_walk.h"

#include <glm/common.hpp>

#include "core/render/clearance.h"
#include "core/residual/simd/glints.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// What choosing a point costs, in rays.
constexpr double kStartCost = 0.4;

// A line is its path's segment after one vertex, and has that depth's seed in both directions.
HWY_INLINE Uint LineSeed(const Sampler& sampler) { return sampler.Noise(1U, Purpose::kCoverage); }

float Size(const glm::vec3& light) {
  const glm::vec3 size = glm::abs(light);
  return size.r + size.g + size.b;
}

}  // namespace

ChangeWalk::Start ChangeWalk::ChooseStart(uint32_t sequence, Uint sample, Mask lanes) const {
  const Sampler sampler = Sampler::For(sequence, sample);
  const Bits2 bits = sampler.PairBits(0U, Purpose::kStart);
  const PerLane<uint32_t> choices = Spill(bits.x);
  std::array<PerLane3, 3> corners{};
  PerLane3 normal{};
  PerLane<float> rest{}, clearance{}, density{}, front{}, glint{};
  PerLane<uint32_t> set{}, object{}, index{};
  for (const int lane : LanesOf(lanes)) {
    const ChangeSurface::Triangle& triangle = change_.surface.Choose(choices[lane], rest[lane]);
    const auto vertices = triangle.part->Corners(triangle.index);
    for (int i = 0; i < 3; ++i) corners[i].Set(lane, vertices[i].position);
    normal.Set(lane, triangle.normal);
    clearance[lane] = Clearance(vertices[0].position, vertices[1].position, vertices[2].position,
                                triangle.normal);
    density[lane] = triangle.density;
    front[lane] = triangle.front_chance;
    glint[lane] = triangle.glint_chance;
    set[lane] = triangle.set;
    object[lane] = triangle.part->object;
    index[lane] = triangle.index;
  }
  const Vec2 weights = ToTriangle({Load(rest), ToUnit(bits.y)});
  const Vec3 a = Load(corners[0]);
  return {.sampler = sampler,
          .position = a + (Load(corners[1]) - a) * weights.x + (Load(corners[2]) - a) * weights.y,
          .normal = Load(normal),
          .clearance = Load(clearance),
          .area_density = Load(density),
          .front_chance = Load(front),
          .glint_chance = Load(glint),
          .on_ghost = Load(set) == uint32_t{kGhostSet},
          .object = Load(object),
          .triangle = Load(index),
          .weights = weights};
}

void ChangeWalk::QueueLine(Mask lanes, const Start& start, Uint sample, const Vec3& direction,
                           Mask glints) {
  const Vec3 origin =
      start.position + start.normal * CopySign(start.clearance, Dot(start.normal, direction));
  const Appender appender(lanes & (start.area_density > 0.0F), lines_.count);
  Put(appender, Ray{origin, direction, kInfinity, LineSeed(start.sampler)}, lines_);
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
  rays_ += lines_.count + crossings_.Find(change_, lines_, lines_.reach);
  for (int at = 0; at < lines_.count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Float own = Select(Load(&start_set_[at]) == uint32_t{kGhostSet}, crossing.ghost.distance,
                             crossing.dynamic.distance);
    Store(Select(Load(&is_glint_[at]) == 1U, own,
                 Min(crossing.dynamic.distance, crossing.ghost.distance)),
          &lines_.reach[at]);
  }
  Intersect(change_.still, lines_, Coherence::kScattered, ends_);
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

void ChangeWalk::QueueFromChange(Mask lanes, uint32_t sequence, Uint sample) {
  const Start start = ChooseStart(sequence, sample, lanes);
  const Vec2 u = start.sampler.Pair(0U, Purpose::kBsdf);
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
  if (change_.surface.empty() || change_.after.max_depth < 2) return 0;
  rays_ = kStartCost * paths.count;
  const int count = static_cast<int>(paths.count);
  for (int first = 0; first < count; first += kBatchSize) {
    lines_.count = 0;
    for (int at = first; at < std::min(first + kBatchSize, count); at += kLanes) {
      QueueFromChange(Within(at, count), paths.sequence, LaneNumbers(paths.first + at));
    }
    FindPrefixEnds();
    ForkLines(paths.sequence);
    WalkFromForks(paths.sequence, splats);
  }
  return rays_;
}

void ChangeWalk::ForkLines(uint32_t sequence) {
  const World& world = change_.after;
  const int count = lines_.count;
  Surface end;
  for (int at = 0; at < count; at += kLanes) {
    const Mask found = Within(at, count) & LoadHit(ends_, at).found();
    const Vec3 back = -Load(lines_.direction, at);
    LoadSurface(world.parts, ends_, at, found, back, end);
    const Ray ray = SegmentTo(end, back, Load(start_, at), 0U);
    Store(ray.origin, lines_.origin, at);
    Store(ray.direction, lines_.direction, at);
    Store(Select(found, kInfinity, Float(-1.0F)), &lines_.reach[at]);
    Store(end.AbsorptionToward(back), absorption_, at);
    rays_ += Count(found);
  }
  Intersect(change_.still, lines_, Coherence::kScattered, still_);
  rays_ += crossings_.Find(change_, lines_, still_.distance);

  for (int at = 0; at < count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Mask kept = FindsItsStart(crossing, at);
    if (!Any(kept)) continue;
    const Path path{.ray = LoadRay(lines_, at),
                    .throughput = Grey(1.0F),
                    .absorption = Load(absorption_, at),
                    .density = kEmissionCounted,
                    .sampler = Sampler::For(sequence, Load(&sample_[at])),
                    .depth = 1U,
                    .in_view = Mask(false)};
    const Aim aim = AimAt(change_, crossing, kept, -path.ray.direction);
    const Appender appender = forks_.Add(kept, path, LoadHit(still_, at), crossing);
    Put(appender, LoadHit(ends_, at), fork_end_);
    Put(appender, -path.ray.direction, fork_direction_);
    appender.Put(static_cast<float>(effort_.paths[kFromChange]) *
                     FromChangeDensity(change_, aim, crossings_, at, kept, -path.ray.direction),
                 fork_density_);
    appender.Put(Load(&sample_[at]), fork_sample_);
  }
}

// One fork serves all the splats of its walk.
void ChangeWalk::WalkFromForks(uint32_t sequence, std::vector<Splat>& splats) {
  const int count = forks_.count();
  const uint32_t bins = std::min(kLongestSplatPrefix, change_.after.max_depth);
  const std::span<const Tally> differences = forks_.Trace(bins);
  cargoes_.assign(count, {});
  Column<float> sizes{};
  float total = 0;
  for (int i = 0; i < count; ++i) {
    glm::vec3 sum(0);
    for (uint32_t bin = 0; bin < bins; ++bin) {
      const Tally& tally = differences[i * bins + bin];
      sum += tally.light / fork_density_[i];
      cargoes_[i][bins - 1 - bin] = sum;
      sizes[i] = std::max(sizes[i], Size(sum));
      rays_ += tally.rays;
    }
    total += sizes[i];
  }

  // Where the states nearly agree there is little to carry.
  for (int at = 0; at < count; at += kLanes) {
    const Sampler sampler = Sampler::For(sequence, Load(&fork_sample_[at]));
    const Float survival = Min(Load(&sizes[at]) * (static_cast<float>(count) / total), 1.0F);
    const Mask survives = Within(at, count) & (Load(&sizes[at]) > 0.0F) &
                          (ToUnit(sampler.Noise(0U, Purpose::kRoulette)) < survival);
    Hit end = LoadHit(fork_end_, at);
    end.distance = 0.0F;  // The fork has absorbed along the line.
    walk_.Add(survives,
              {Load(fork_direction_, at), Grey(1.0F / survival), Grey(0.0F), sampler,
               LaneNumbers(at), Load(&fork_density_[at]), 1.0F, 0.0F},
              end);
  }
  rays_ += walk_.Run(cargoes_, splats);
}

HWY_INLINE LightSample ChangeWalk::LightOf(const Start& start) const {
  return SampleLight(change_.after, start.position, start.sampler.PairBits(0U, Purpose::kLight),
                     start.sampler.Noise(0U, Purpose::kShadow));
}

double ChangeWalk::TraceFromLight(PathRange paths, std::vector<Splat>& splats) {
  if (change_.surface.empty() || change_.after.max_depth < 1) return 0;
  rays_ = kStartCost * paths.count;
  cargoes_.clear();
  const int count = static_cast<int>(paths.count);
  lines_.count = 0;
  to_light_.count = 0;
  for (int at = 0; at < count; at += kLanes) {
    const Uint sample = LaneNumbers(paths.first + at);
    const Start start = ChooseStart(paths.sequence, sample, Within(at, count));
    const LightSample light = LightOf(start);
    const Mask front = Dot(start.normal, light.direction) < 0.0F;
    const Aim aim{.side_chance = Select(front, start.front_chance, 1.0F - start.front_chance)};
    const Mask kept = Within(at, count) & light.valid & (start.area_density > 0.0F) &
                      (ToUnit(start.sampler.Noise(0U, Purpose::kRoulette)) < aim.KeepChance());
    QueueLine(kept, start, sample, -light.direction, Mask(false));
    Put(Appender(kept, to_light_.count),
        Ray{start.position, light.direction, 0.999F * light.distance, LineSeed(start.sampler)},
        to_light_);
    if (lines_.count <= kBatchSize - kLanes && at + kLanes < count) continue;
    DropLinesThatBothStatesBlock();
    FindPrefixEnds();
    WalkFromLights(paths.sequence, splats);
    lines_.count = 0;
    to_light_.count = 0;
  }
  rays_ += walk_.Run(cargoes_, splats);
  return rays_;
}

// Between neighbouring frames that is most of them, and the small sets tell cheaply.
void ChangeWalk::DropLinesThatBothStatesBlock() {
  const int count = lines_.count;
  rays_ += kSmallCast * static_cast<float>(count);
  const Column<float> reach = to_light_.reach;
  for (const uint32_t set : {kDynamicSet, kGhostSet}) {
    for (int i = 0; i < count; ++i) to_light_.reach[i] = start_set_[i] == set ? reach[i] : -1;
    Occlude(set == kDynamicSet ? *change_.ghost : *change_.dynamic, to_light_,
            Coherence::kScattered);
    for (int i = 0; i < count; ++i) {
      if (start_set_[i] == set && to_light_.reach[i] < 0) lines_.reach[i] = -1;
    }
  }
  lines_.count = 0;
  for (int at = 0; at < count; at += kLanes) {
    const Ray line = LoadRay(lines_, at);
    const Appender appender(Within(at, count) & (line.reach > 0.0F), lines_.count);
    Put(appender, line, lines_);
    for (auto* column : {&sample_, &start_object_, &start_triangle_, &start_set_}) {
      appender.Put(Load(&(*column)[at]), *column);
    }
  }
}

void ChangeWalk::WalkFromLights(uint32_t sequence, std::vector<Splat>& splats) {
  const World& world = change_.after;
  const int count = lines_.count;
  Surface end;
  for (int at = 0; at < count; at += kLanes) {
    const Mask found = Within(at, count) & LoadHit(ends_, at).found();
    Store(Float(-1.0F), &lines_.reach[at]);
    if (!Any(found)) continue;
    // Few lines get here, so their start and light are found again rather than kept.
    const Start start = ChooseStart(sequence, Load(&sample_[at]), found);
    LightSample light = LightOf(start);
    light.valid &= found;
    LoadSurface(world.parts, ends_, at, found, light.direction, end);
    const LightSample moved =
        MoveBack(world, light, end.position, Length(end.position - start.position));
    const Ray ray = ShadowRay(end, moved, 0U);
    Store(ray.origin, lines_.origin, at);
    Store(ray.direction, lines_.direction, at);
    Store(Select(found, ray.reach, -1.0F), &lines_.reach[at]);
    Store(moved.radiance / light.density, light_, at);
    Store(moved.density, &light_density_[at]);
    Store(OrZero(moved.delta, 1.0F), &light_is_delta_[at]);
    rays_ += Count(found);
  }
  rays_ += crossings_.Find(change_, lines_, lines_.reach);
  Occlude(change_.still, lines_, Coherence::kScattered);

  const auto paths = static_cast<float>(effort_.paths[kFromLight]);
  for (int at = 0; at < count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Ray ray = LoadRay(lines_, at);
    Mask kept = FindsItsStart(crossing, at) & (ray.reach >= 0.0F);
    if (!Any(kept)) continue;
    const Aim aim = AimAt(change_, crossing, kept, -ray.direction);
    const Vec3 light = Load(light_, at) * (crossing.unveiled() / (paths * aim.LightLineFactor()));
    kept &= Carries(light);
    const PerLane3 lights = Spill(light);
    PerLane<uint32_t> cargo{};
    for (const int lane : LanesOf(kept)) {
      cargo[lane] = cargoes_.size();
      cargoes_.emplace_back().fill(lights.Get(lane));
    }
    const Float by_light = Load(&light_density_[at]);
    Hit hit = LoadHit(ends_, at);
    hit.distance = ray.reach;
    walk_.Add(
        kept,
        {-ray.direction, Grey(1.0F), Grey(0.0F), Sampler::For(sequence, Load(&sample_[at])),
         Load(cargo), paths * by_light * LightLineRatio(aim, crossing.first().distance, ray.reach),
         1.0F - Load(&light_is_delta_[at]), by_light},
        hit);
    if (walk_.full()) rays_ += walk_.Run(cargoes_, splats);
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
