#include "core/render/simd/kernel.h"

#include "core/render/path_sorting.h"
#include "core/render/simd/guiding/guided_vertex.h"
#include "core/render/simd/light_rules.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

void SortByGraph(const World& world, Paths& paths, Hits& hits) {
  static_assert(sizeof(Paths) / sizeof(Column<float>) == 21, "a column is missing below");
  Rays& rays = paths.rays;
  Column<uint32_t> order;
  if (!OrderByGraph(world.shapes, hits, rays.count, kLanes, order)) return;
  const auto reorder = [&](auto&... columns) {
    (Reorder(std::span(order).first(rays.count), columns), ...);
  };
  reorder(rays.origin, rays.direction, rays.t_max, rays.seed, rays.traits);
  reorder(paths.throughput, paths.absorption, paths.pdf, paths.sequence, paths.reversed_sample,
          paths.depth, paths.slot, paths.importance);
  reorder(hits.object, hits.triangle, hits.u, hits.v, hits.distance);
}

}  // namespace

void AddLamps(const World& world, const Path& path, const Hit& hit, Mask lanes,
              const TallyTarget& target) {
  for (LampHits lamps(world, path.ray, hit, lanes & (path.pdf >= 0.0F), path.depth == 0U);
       lamps.Next();) {
    AddLight(lamps.hit().lanes, LightFrom(world, world.bvhs, lamps.hit(), path),
             target.SlotAt(path.slot, path.depth), target.tallies);
  }
}

void Kernel::TraceFromCamera(const World& world, const View& view,
                             std::span<const PixelSample> samples, std::span<Tally> tallies) {
  for (size_t first = 0; first < samples.size(); first += kBatchSize) {
    StartPaths(view, BatchAt(samples, first), first, paths_);
    if (world.blends_cards) {
      BlendCards(world, {tallies});
      Resume(world, paths_, hits_, {tallies});
    } else {
      Trace(world, paths_, Coherence::kCoherent, {tallies});
    }
  }
  Expose(view, tallies);
}

void Kernel::BlendCards(const World& world, const TallyTarget& target) {
  ClearHits(paths_.rays, hits_);
  IntersectNearer(world.bvhs, paths_.rays, Coherence::kCoherent, hits_, kPassesCards);
  const auto add_light = [&] {
    Shade(world, to_cards_, on_cards_, target);
    to_cards_.rays.count = 0;  // Nothing scatters there.
  };
  for (int i = 0; i < paths_.rays.count; ++i) {
    const float passes = FindCards(world.bvhs, paths_.rays, hits_, i, cards_);
    for (const auto& [where, share] : cards_) {
      const int at = to_cards_.rays.count;
      Put(Appender(Within(0, 1), to_cards_.rays.count), LoadPath(paths_, i), to_cards_);
      to_cards_.throughput.Set(at, share * paths_.throughput.Get(i));
      on_cards_.object[at] = where.shape->object;
      on_cards_.triangle[at] = where.point.triangle;
      on_cards_.u[at] = where.point.u;
      on_cards_.v[at] = where.point.v;
      on_cards_.distance[at] = where.distance;
      if (to_cards_.rays.count == kBatchSize) add_light();
    }
    paths_.throughput.Set(i, passes * paths_.throughput.Get(i));
  }
  add_light();
}

void Kernel::Trace(const World& world, Paths& paths, Coherence coherence,
                   const TallyTarget& target) {
  Intersect(world.bvhs, paths.rays, coherence, hits_);
  Resume(world, paths, hits_, target);
}

void Kernel::Resume(const World& world, Paths& paths, Hits& hits, const TallyTarget& target) {
  if (world.has_media && !volumes_) volumes_ = std::make_unique<VolumeScattering>();
  if (!world.bodies.empty() && !walks_) walks_ = std::make_unique<SubsurfaceWalks>();
  while (paths.rays.count > 0) {
    for (int i = 0; i < paths.rays.count; ++i) target.tallies[paths.slot[i]].rays += 1;
    for (int at = 0; world.lights.have_size && at < paths.rays.count; at += kLanes) {
      AddLamps(world, LoadPath(paths, at), LoadHit(hits, at), Within(at, paths.rays.count), target);
    }
    if (world.has_media) {
      volumes_->Cross(world, paths, hits, target, shadows_);
      AddUnshadowed(world, shadows_, target.tallies);
    }
    WeighPanes(world, world.bvhs, paths.rays, hits, paths.throughput);
    if (world.has_graphs) SortByGraph(world, paths, hits);
    Shade(world, paths, hits, target);
    AddUnshadowed(world, shadows_, target.tallies);
    if (!world.bodies.empty() && walks_->Run(world, target.tallies)) {
      Shade(world, walks_->exits(), walks_->exit_hits(), target, Side::kWithin);
      AddUnshadowed(world, shadows_, target.tallies);
      Append(walks_->exits(), paths);
    }
    if (world.has_media) Append(volumes_->scattered(), paths);
    splits_.Refill(paths);
    Intersect(world.bvhs, paths.rays, Coherence::kScattered, hits);
  }
}

void Kernel::Shade(const World& world, Paths& paths, const Hits& hits, const TallyTarget& target,
                   Side from) {
  const int count = std::exchange(paths.rays.count, 0);
  if (world.outgrows_cache) PrefetchSurfaces(world.shapes, hits, count);
  const bool picks = world.textured && !Any(Within(0, count) & (LoadPath(paths, 0).depth == 0U));
  if (picks) PickTexels(world.shapes, hits, paths.rays, count, texels_);
  Surface surface;
  for (int at = 0; at < count; at += kLanes) {
    Path path = LoadPath(paths, at);
    const Mask live = Within(at, count);
    const Uint object = Load(&hits.object[at]);
    Mask hit = live & LoadHit(hits, at).found();
    const Vec3 wo = -path.ray.direction;
    if (from == Side::kOutside) [[likely]] {
      LoadSurface(world, hits, at, hit, wo, surface, picks ? &texels_ : nullptr, path.ray.traits);
    } else {
      LoadExit(world, hits, at, hit, wo, surface);
    }
    if (world.absorbs) Absorb(surface, Load(&hits.distance[at]), path);

    // Add the light that the ray has found.
    const Mask missed = live & (!hit) & !(Mask(world.hides_sky) & (path.depth == 0U));
    if (world.has_rules) {
      hit &= !(surface.Has(kHoldout) & (path.depth == 0U));
      surface.glows = MayCount(world, hit & surface.glows, object, path);
    }
    if (Any(missed | surface.glows)) {
      const Emission emission = IntersectLights(world, path.ray.origin, path.ray.direction, hits,
                                                at, hit, missed, surface, path.ray.traits);
      const Vec3 light = emission.radiance * EmissionMisWeight(path, emission) +
                         OrZero(InView(path.ray), emission.unlit);
      AddLight(live, path.throughput * light, target.SlotAt(path.slot, path.depth), target.tallies);
    }
    const Mask scatters = hit & (path.depth < world.max_depth);
    if (!Any(scatters)) continue;
    const Bsdf bsdf(surface, wo, InView(path.ray));

    // Go under the surface.
    if (surface.has_shaders && surface.shaders.Has(kSubsurfacePart)) {
      const Mask may_enter = scatters & surface.Has(kSubsurface);
      if (Any(may_enter)) walks_->Enter(may_enter, object, surface, bsdf, path);
    }
    if (world.guide != nullptr) {
      ShadeGuided(world, scatters, object, surface, bsdf, path, paths, target);
      continue;
    }

    // Aim at a light, and walk on.
    if (const Mask connects = scatters & bsdf.connectable(); Any(connects)) {
      const NextEvent event = SampleNextEvent(world, connects, object, surface, bsdf,
                                              path.sampler.PairBits(path.depth, Purpose::kLight),
                                              path.sampler.Noise(path.depth, Purpose::kShadow));
      shadows_.Add(event.lanes, event.ray, path.throughput * event.light,
                   target.SlotAt(path.slot, path.depth + 1U));
    }
    const Mask survives = scatters & Scatter(surface, bsdf, path);
    if (world.has_rules) NoteReceiver(object, path.ray);
    Put(Appender(survives, paths.rays.count), path, paths);
  }
}

void Kernel::ShadeGuided(const World& world, Mask scatters, Uint object, const Surface& surface,
                         const Bsdf& bsdf, Path& path, Paths& paths, const TallyTarget& target) {
  const GuidedVertex vertex(world, surface, bsdf, path, target.log);
  Mask lanes = scatters & bsdf.connectable();
  for (uint32_t i = 0; Any(lanes); lanes &= static_cast<float>(++i) < vertex.light_samples()) {
    if (shadows_.rays.count > kBatchSize - kLanes) AddUnshadowed(world, shadows_, target.tallies);
    Uint slot = target.SlotAt(path.slot, path.depth + 1U);
    const NextEvent event = vertex.AimAtLight(lanes, i, object, slot);
    shadows_.Add(event.lanes, event.ray, event.light, slot);
  }
  lanes = scatters;
  for (uint32_t i = 0; Any(lanes); lanes &= static_cast<float>(++i) < vertex.bounces()) {
    Path onward;
    const Mask survives = vertex.Scatter(lanes, i, onward);
    if (world.has_rules) NoteReceiver(object, onward.ray);
    if (i == 0) {
      Put(Appender(survives, paths.rays.count), onward, paths);
    } else {
      splits_.Push(survives, onward);
    }
  }
}

void AddUnshadowed(const World& world, ShadowQueue& shadows, std::span<Tally> tallies) {
  auto& [rays, light, slots] = shadows;
  Occlude(world.bvhs, rays, Coherence::kScattered);
  WeighPasses(world.bvhs, rays, rays.t_max, light);
  if (world.has_media) {
    Column<float> cost{};
    Attenuate(world.media(), rays, rays.t_max, light, &cost);
    for (int i = 0; i < rays.count; ++i) tallies[slots[i]].rays += cost[i];
  }
  for (int i = 0; i < rays.count; ++i) {
    Tally& tally = tallies[slots[i]];
    const float open = rays.t_max[i] >= 0 ? 1 : 0;
    tally.light += open * light.Get(i);
    tally.rays += 1;
  }
  rays.count = 0;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
