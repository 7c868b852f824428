#include "core/residual/simd/prefix_walk.h"

#include "core/render/simd/camera.h"
#include "core/render/simd/light_rules.h"
#include "core/render/volumes/tracker.h"
#include "core/residual/simd/glints.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// What starting a ray and testing it against two boxes costs, in rays.
constexpr float kBoxTest = 0.15F;

// As Crossings::Unveiled, for the part of the rays before a lamp.
Vec3 UnveiledUpTo(const LampHit& lamp, const Ray& ray, const Crossing& whole,
                  const Change& change) {
  const auto veils = [&](const Hit& hit) HWY_ATTR {
    return OrZero(hit.found() & (hit.distance <= lamp.distance), 1.0F);
  };
  if (!change.is_passable) return Grey(veils(whole.ghost) - veils(whole.dynamic));
  Rays rays;
  Crossings crossings;
  StoreRaysTo(lamp, ray, rays);
  crossings.Find(change, rays, rays.t_max);
  return crossings.Unveiled(change, 0);
}

}  // namespace

void PrefixWalk::TraceSeen(std::span<const PixelSample> samples, std::span<Tally> tallies) {
  tallies_ = tallies;
  for (size_t first = 0; first < samples.size(); first += kBatchSize) {
    // Most rays miss the change, and never need the static set.
    StartPaths(change_.view, BatchAt(samples, first), first, seen_);
    const int count = seen_.rays.count;
    const float cost = crossings_.FindHits(change_, seen_.rays, seen_.rays.t_max);
    for (int i = 0; i < count; ++i) {
      tallies[first + i].rays += kBoxTest + cost / static_cast<float>(count);
    }
    paths_.rays.count = 0;
    for (int at = 0; at < count; at += kLanes) {
      const Mask meets = Within(at, count) & Crossing(crossings_, at).found();
      if (Any(meets)) Put(Appender(meets, paths_.rays.count), LoadPath(seen_, at), paths_);
    }
    ForkSeen();
  }
  TraceForks();
}

void PrefixWalk::ForkSeen() {
  CastPaths(Coherence::kCoherent, /*unveils=*/false);
  for (int at = 0; at < paths_.rays.count; at += kLanes) {
    Fork(Within(at, paths_.rays.count) & Crossing(crossings_, at).found(), LoadPath(paths_, at), at,
         1.0F);
  }
}

void PrefixWalk::Trace(std::span<const PixelSample> samples, std::span<Tally> tallies) {
  tallies_ = tallies;
  for (size_t first = 0; first < samples.size(); first += kBatchSize) {
    const auto batch = BatchAt(samples, first);
    StartPaths(change_.view, batch, first, paths_);
    for (size_t i = 0; i < batch.size(); ++i) {
      pdf_[i] = effort_.PathsAt(kPrefix, batch[i].x, batch[i].y);
    }
    for (auto coherence = Coherence::kCoherent; paths_.rays.count > 0;
         coherence = Coherence::kScattered) {
      CastPaths(coherence, /*unveils=*/coherence == Coherence::kScattered);
      Step();
      TraceShadows();
    }
  }
  TraceForks();
}

void PrefixWalk::CastPaths(Coherence coherence, bool unveils) {
  const int count = paths_.rays.count;
  Intersect(change_.still, paths_.rays, coherence, still_);
  const float cost = unveils ? crossings_.Find(change_, paths_.rays, still_.distance)
                             : crossings_.FindHits(change_, paths_.rays, still_.distance);
  for (int i = 0; i < count; ++i) {
    tallies_[paths_.slot[i]].rays += 1 + 2 * kBoxTest + cost / static_cast<float>(count);
  }
}

// Takes what the static set absorbs and tints off the throughput.
HWY_INLINE void PrefixWalk::Arrive(const Surface& surface, int at, Path& path) const {
  if (change_.after.has_panes || change_.has_still_media) path.throughput = Load(arriving_, at);
  if (change_.after.absorbs) Absorb(surface, Load(&still_.distance[at]), path);
}

// Of the paths' lines as far as `distance`.
HWY_INLINE Float PrefixWalk::PdfUpTo(Float distance, int at, Float pdf) const {
  if (!change_.leaves_lines()) return pdf;
  return Select(Load(&to_selective_[at]) < distance, kInfinity, pdf);
}

// A fork weighs its own first segment. A ray through a medium goes no further in the prefix, and so
// is dimmed only for the light that it finds beyond the change.
void PrefixWalk::WeighArrivals() {
  const World& world = change_.after;
  arriving_ = paths_.throughput;
  WeighPanes(world, change_.still, paths_.rays, still_, arriving_);
  if (!change_.has_still_media) return;
  FindStillMedia(change_, paths_.rays, still_.distance, to_medium_);
  Column<float> length;
  for (int at = 0; at < paths_.rays.count; at += kLanes) {
    Store(OrZero(Crossing(crossings_, at).found(), Load(&still_.distance[at])), &length[at]);
  }
  Attenuate({change_.still}, paths_.rays, length, arriving_);
}

void PrefixWalk::Step() {
  const World& world = change_.after;
  const int count = paths_.rays.count;
  if (change_.leaves_lines() && paths_.depth[0] > 0)
    FindSelective(change_, paths_.rays, still_.distance, to_selective_);
  if (world.has_panes || change_.has_still_media) WeighArrivals();
  paths_.rays.count = 0;
  shadow_rays_.count = 0;
  if (world.outgrows_cache) PrefetchSurfaces(world.shapes, still_, count);
  Surface surface;
  for (int at = 0; at < count; at += kLanes) {
    Path path = LoadPath(paths_, at);
    const Hit still = LoadHit(still_, at);
    const Mask live = Within(at, count);
    const Mask changed = live & Crossing(crossings_, at).found();
    const Mask first = live & (path.depth == 0U);
    const Vec3 wo = -path.ray.direction;
    Float pdf = Load(&pdf_[at]);
    LoadSurface(world, still_, at, live & still.found(), wo, surface, nullptr, path.ray.traits);
    if (Any(changed & !first)) AddChange(path, at, changed & !first, pdf, surface);

    const Mask goes_on = live & (!changed) & (path.depth < world.max_depth);
    Mask forks = surface.Has(change_.forking_rules);
    if (change_.has_still_media) forks |= Load(&to_medium_[at]) < kInfinity;
    if (Any(goes_on & forks)) [[unlikely]] {
      Path fork = path;
      fork.pdf = kEmissionCounted;  // It is the same in both states.
      Fork(goes_on & forks, fork, at, 1.0F);
    }

    const Mask scatters = goes_on & still.found() & (!forks) & !(first & surface.Has(kHoldout));
    if (!Any(scatters)) continue;
    Arrive(surface, at, path);
    const Bsdf bsdf(surface, wo, InView(path.ray));
    if (Any(first)) {
      pdf *= Dot(surface.normal, wo) * CameraPdf(change_.view, wo, still.distance);
    } else {
      pdf = PdfUpTo(kInfinity, at, pdf);
    }
    // A connection to the camera scatters as the camera's path does, bent or not.
    pdf = Select((bsdf.bent() & !first) | bsdf.keeps_view() | surface.Has(kOneWay) |
                     !(path.depth < kLongestSplatPrefix),
                 kInfinity, pdf);
    QueueShadows(path, scatters & bsdf.connectable(), still.object, surface, bsdf, pdf);

    const Mask survives = scatters & Scatter(surface, bsdf, path);
    if (world.has_rules) NoteReceiver(still.object, path.ray);
    if (Any(first)) {
      const Float leaving = path.pdf / Abs(Dot(surface.normal, path.ray.direction));
      pdf = Select(path.pdf > 0.0F, pdf * leaving, kInfinity);
    }
    const Appender appender(survives, paths_.rays.count);
    Put(appender, path, paths_);
    appender.Put(pdf, pdf_);
  }
}

// For rays that meet the change. `surface` is what lies behind it.
void PrefixWalk::AddChange(const Path& path, int at, Mask changed, Float pdf,
                           const Surface& surface) {
  const World& world = change_.after;
  const Crossing crossing(crossings_, at);
  const Hit still = LoadHit(still_, at);
  const Aim aim = AimAt(change_, crossing, changed, -path.ray.direction);

  if (world.lights.have_size) AddUnveiledLamps(path, at, changed, pdf, aim);
  pdf = PdfUpTo(kInfinity, at, pdf);

  // Emitted light, where one state alone sees it.
  const Vec3 unveiled = crossings_.Unveiled(change_, at);
  Mask differs = changed & Carries(unveiled);
  if (Any(differs & (surface.glows | !still.found()))) {
    Float to_light = pdf;
    if (const Mask glows = differs & surface.glows; world.has_rules) {
      differs &= (!glows) | MayCount(world, glows, still.object, path);
      to_light = Select(IsOneWay(world, glows, still.object), kInfinity, pdf);
    }
    const Emission emission = IntersectLights(world, path.ray.origin, path.ray.direction, still_,
                                              at, differs & still.found(), differs & !still.found(),
                                              surface, path.ray.traits);
    Path arrived = path;
    Arrive(surface, at, arrived);
    const Float weight = EmissionMisWeight(path, emission) *
                         ShareAgainstLightLines(path, to_light, aim, crossing.first().distance,
                                                emission.pdf, still.distance);
    AddLight(differs, arrived.throughput * emission.radiance * unveiled * weight, path.slot,
             tallies_);
  }

  // Reflected light. A small weight is no ground for roulette: the pixel then has few paths, and
  // this one counts as much as one of technique 2.
  const Float from_change =
      FromChangePdf(change_, aim, crossings_, at, changed, -path.ray.direction);
  const Float weight =
      BalanceHeuristic(pdf, static_cast<float>(effort_.paths[kFromChange]) * from_change);
  Path fork = path;
  fork.pdf = kEmissionCounted;
  Fork(changed & ((path.depth < world.max_depth) | InView(path.ray) | Mask(world.has_media)), fork,
       at, weight);
}

// Of a ray that found a light beyond the change, against technique 3.
Float PrefixWalk::ShareAgainstLightLines(const Path& path, Float pdf, const Aim& aim,
                                         Float crossing_distance, Float light_pdf,
                                         Float light_distance) const {
  const Float own = pdf * Select(path.pdf > 0.0F, 1.0F + light_pdf / path.pdf, 1.0F);
  return BalanceHeuristic(own, static_cast<float>(effort_.paths[kFromLight]) * light_pdf *
                                   LightLineRatio(aim, crossing_distance, light_distance));
}

// A lamp may lie before, between or behind the two sets.
void PrefixWalk::AddUnveiledLamps(const Path& path, int at, Mask changed, Float pdf,
                                  const Aim& aim) {
  const World& world = change_.after;
  const Crossing crossing(crossings_, at);
  for (LampHits lamps(world, path.ray, LoadHit(still_, at), changed, Mask(false)); lamps.Next();) {
    const LampHit& lamp = lamps.hit();
    const Float to_lamp = lamp.rule->one_way ? Float(kInfinity) : PdfUpTo(lamp.distance, at, pdf);
    const Float weight = ShareAgainstLightLines(path, to_lamp, aim, crossing.first().distance,
                                                lamp.pdf, lamp.distance);
    const Vec3 light = LightFrom(world, change_.still, lamp, path) *
                       UnveiledUpTo(lamp, path.ray, crossing, change_);
    AddLight(lamp.lanes, light * weight, path.slot, tallies_);
  }
}

void PrefixWalk::QueueShadows(const Path& path, Mask lanes, Uint object, const Surface& surface,
                              const Bsdf& bsdf, Float pdf) {
  const World& world = change_.after;
  if (!Any(lanes)) return;
  const Uint noise = path.sampler.Noise(path.depth, Purpose::kShadow);
  const LightSample light = SampleLight(world, surface.position,
                                        path.sampler.PairBits(path.depth, Purpose::kLight), noise);
  Ray ray = NextEventRay(surface, bsdf, light, noise);
  lanes &= light.valid & (EntersBox(change_.OutlineOf(kDynamicSet), ray) |
                          EntersBox(change_.OutlineOf(kGhostSet), ray));
  if (!Any(lanes)) return;

  BsdfValue scattered = bsdf.Evaluate(light.direction);
  if (world.has_rules) {
    ApplyRules(world, lanes, object, surface, bsdf, light, scattered, ray);
    pdf = Select(IsOneWay(world, lanes, light), kInfinity, pdf);
  }
  const Vec3 direct =
      path.throughput * NextEventEstimate(world, surface, scattered, light, InView(ray));
  const Float both = 1.0F + OrZero(!light.delta, scattered.pdf / light.pdf);
  const Float spread =
      Select(path.depth == 0U, Abs(Dot(surface.normal, light.direction)), scattered.pdf);
  const Appender appender(lanes & Carries(direct), shadow_rays_.count);
  Put(appender, ray, shadow_rays_);
  Put(appender, direct, shadow_light_);
  appender.Put(pdf * both / spread, shadow_pdf_);
  appender.Put(path.slot, shadow_slot_);
}

// Only a shadow ray on which the states differ goes on to the static set.
void PrefixWalk::TraceShadows() {
  const int count = shadow_rays_.count;
  const float cost = crossings_.Find(change_, shadow_rays_, shadow_rays_.t_max);
  if (change_.leaves_lines())
    FindSelective(change_, shadow_rays_, shadow_rays_.t_max, to_selective_);
  for (int at = 0; at < count; at += kLanes) {
    const Crossing crossing(crossings_, at);
    const Vec3 unveiled = crossings_.Unveiled(change_, at);
    const Mask differs = Within(at, count) & Carries(unveiled);
    const Ray ray = LoadRay(shadow_rays_, at);
    Store(Select(differs, ray.t_max, -1.0F), &shadow_rays_.t_max[at]);
    if (!Any(differs)) continue;
    const Aim aim = AimAt(change_, crossing, differs, -ray.direction);
    const Float from_light = static_cast<float>(effort_.paths[kFromLight]) *
                             LightLineRatio(aim, crossing.first().distance, ray.t_max);
    const Float weight =
        BalanceHeuristic(PdfUpTo(kInfinity, at, Load(&shadow_pdf_[at])), from_light);
    Store(Load(shadow_light_, at) * unveiled * weight, shadow_light_, at);
  }
  for (int i = 0; i < count; ++i) {
    tallies_[shadow_slot_[i]].rays +=
        cost / static_cast<float>(count) + (shadow_rays_.t_max[i] >= 0 ? 1.0F : 0.0F);
  }
  Occlude(change_.still, shadow_rays_, Coherence::kScattered);
  WeighPasses(change_.still, shadow_rays_, shadow_rays_.t_max, shadow_light_);
  if (change_.has_still_media)
    Attenuate({change_.still}, shadow_rays_, shadow_rays_.t_max, shadow_light_);
  for (int at = 0; at < count; at += kLanes) {
    const Mask open = Within(at, count) & (Load(&shadow_rays_.t_max[at]) >= 0.0F);
    if (Any(open)) AddLight(open, Load(shadow_light_, at), Load(&shadow_slot_[at]), tallies_);
  }
}

void PrefixWalk::Fork(Mask lanes, const Path& path, int at, Float weight) {
  if (!Any(lanes)) return;
  const Appender appender = forks_.Add(lanes, path, LoadHit(still_, at), Crossing(crossings_, at));
  appender.Put(weight, fork_weight_);
  appender.Put(path.slot, fork_slot_);
  if (forks_.full()) TraceForks();
}

void PrefixWalk::TraceForks() {
  const std::span<const Tally> differences = forks_.Trace(1);
  for (size_t i = 0; i < differences.size(); ++i) {
    Tally& tally = tallies_[fork_slot_[i]];
    tally.light += fork_weight_[i] * differences[i].light;
    tally.rays += differences[i].rays;
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
