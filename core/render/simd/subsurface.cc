#include "core/render/simd/subsurface.h"

#include <algorithm>
#include <numeric>

#include "core/render/hash.h"
#include "core/render/simd/phase.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// These three are part of the look, and are Cycles'. A longer walk is absorbed. After so many steps
// an anisotropic medium gives way to the similar isotropic one. And a darker channel is walked at
// this albedo, and dimmed once by the ratio.
constexpr uint32_t kMostSteps = 256;
constexpr uint32_t kAnisotropicSteps = 10;
constexpr float kLeastAlbedo = 0.2F;

constexpr float kSureWeight = 0.15F;  // Roulette spares a walk above it.
constexpr float kStepCost = 0.5F;     // In rays.

constexpr ShaderParams kWhite{.base_color = {1, 1, 1}, .diffuse = 1};

HWY_INLINE Float StepLength(const Vec3& extinction, Uint channel, Float u) {
  return -Log(1.0F - u) /
         Select(channel == 0U, extinction.x, Select(channel == 1U, extinction.y, extinction.z));
}

}  // namespace

HWY_INLINE SubsurfaceWalks::Walk SubsurfaceWalks::LoadWalk(int at) const {
  return {LoadRay(rays_, at), Load(extinction_, at), Load(albedo_, at),   Load(weight_, at),
          Load(share_, at),   Load(&g_[at]),         Load(&channel_[at]), Load(&path_[at])};
}

HWY_INLINE void SubsurfaceWalks::PutWalk(Mask lanes, const Walk& walk) {
  const Appender appender(lanes, rays_.count);
  Put(appender, walk.ray, rays_);
  Put(appender, walk.extinction, extinction_);
  Put(appender, walk.albedo, albedo_);
  Put(appender, walk.weight, weight_);
  Put(appender, walk.share, share_);
  appender.Put(walk.g, g_);
  appender.Put(walk.channel, channel_);
  appender.Put(walk.path, path_);
}

void SubsurfaceWalks::Enter(Mask lanes, Uint object, const Surface& surface, const Bsdf& bsdf,
                            const Path& path) {
  const Entry entry = bsdf.Enter(path.sampler.Pair(path.depth, Purpose::kBsdf));
  const Shaders& in = surface.shaders;
  const Vec3 albedo = Max(in.subsurface_albedo, Grey(kLeastAlbedo));
  const Vec3 weight = path.throughput * entry.weight * Ratio(in.subsurface_albedo, albedo);
  // Between what each channel gives if the body is thick, and if it is thin.
  Vec3 chances = Abs(weight) * (Saturate(in.base_color) + Grey(0.1F));
  lanes &= entry.lanes & Carries(chances);
  if (!Any(lanes)) return;
  chances = chances / Sum(chances);
  const auto over_chance = [](Float value, Float chance)
                               HWY_ATTR { return OrZero(chance > 0.0F, value / chance); };

  const Vec2 u = path.sampler.FurtherPair(path.depth, Purpose::kBsdf, 1);
  const Uint channel =
      Select(u.x < chances.x, Uint(0U), Select(u.x < 1.0F - chances.z, Uint(1U), Uint(2U)));
  const Vec3 extinction = in.subsurface_extinction;
  const Ray ray{surface.Leave(entry.direction), entry.direction,
                StepLength(extinction, channel, u.y),
                Mix(path.sampler.Noise(path.depth, Purpose::kCoverage) + 1U), 0U};
  const int first = entered_.rays.count;
  const Appender appender(lanes, entered_.rays.count);
  Put(appender, path, entered_);
  appender.Put(object, object_);
  PutWalk(lanes, {ray,
                  extinction,
                  albedo,
                  {over_chance(weight.x, chances.x), over_chance(weight.y, chances.y),
                   over_chance(weight.z, chances.z)},
                  chances,
                  in.subsurface_anisotropy,
                  channel,
                  0U});
  Store(LaneNumbers(first), &path_[first]);
}

void SubsurfaceWalks::Cast(const World& world) {
  ClearHits(rays_, hits_);
  const auto body_of = [&](uint32_t i) { return world.bodies[object_[path_[i]]].get(); };
  Column<uint32_t> order;
  const std::span<uint32_t> all(order.data(), rays_.count);
  std::iota(all.begin(), all.end(), 0);
  if (!std::ranges::is_sorted(all, {}, body_of)) std::ranges::sort(all, {}, body_of);
  for (auto first = all.begin(); first != all.end();) {
    const Bvh* body = body_of(*first);
    const auto end = std::ranges::upper_bound(first, all.end(), body, {}, body_of);
    IntersectNearer(*body, rays_, {first, end}, hits_);
    first = end;
  }
}

HWY_INLINE void SubsurfaceWalks::Leave(Mask lanes, const Walk& walk, const Hit& hit) {
  const Appender appender(lanes, exits_.rays.count);
  Put(appender, -walk.ray.direction, exits_.rays.direction);
  Put(appender, walk.weight * walk.share, exits_.throughput);
  Put(appender, Hit{hit.object, hit.triangle, hit.u, hit.v, 0.0F}, exit_hits_);
  appender.Put(walk.path, exit_path_);
}

void SubsurfaceWalks::Step(uint32_t step) {
  const int count = std::exchange(rays_.count, 0);
  for (int at = 0; at < count; at += kLanes) {
    Walk walk = LoadWalk(at);
    const Hit hit = LoadHit(hits_, at);
    const Mask live = Within(at, count);
    // A step's pdf is sigma_t exp(-sigma_t t), and without the factor if it reaches the surface.
    walk.share *=
        Exp(walk.extinction * -hit.distance) * Select(hit.found(), Grey(1.0F), walk.extinction);
    walk.share = walk.share / Sum(walk.share);
    if (const Mask leaves = live & hit.found(); Any(leaves)) Leave(leaves, walk, hit);

    walk.weight *= walk.albedo;
    if (step + 1 == kAnisotropicSteps) {
      const Vec3 kept = Grey(1.0F) - walk.albedo * walk.g;
      walk.extinction *= kept;
      walk.albedo = Ratio(walk.albedo * (1.0F - walk.g), kept);
      walk.g = 0.0F;
    }
    const Uint seed = walk.ray.seed;
    const auto number = [&](uint32_t which)
                            HWY_ATTR { return ToUnit(Mix(seed + which * 0x9e3779b9U)); };
    const Float survival = Min(Largest(Abs(walk.weight * walk.share)) * (1 / kSureWeight), 1.0F);
    walk.weight = walk.weight / survival;
    walk.ray = {
        walk.ray.origin + walk.ray.direction * hit.distance,
        Normalize(PhaseFunction{walk.g, 0.0F}.Sample(walk.ray.direction, {number(1), number(2)})),
        StepLength(walk.extinction, walk.channel, number(3)), seed + 4 * 0x9e3779b9U, 0U};
    const Mask is_sound = Sum(Abs(walk.ray.origin)) + Sum(Abs(walk.ray.direction)) < 1e18F;
    PutWalk(live & (!hit.found()) & (number(0) < survival) & is_sound, walk);
  }
}

bool SubsurfaceWalks::Run(const World& world, std::span<Tally> tallies) {
  exits_.rays.count = 0;
  for (uint32_t step = 0; step < kMostSteps && rays_.count > 0; ++step) {
    for (int i = 0; i < rays_.count; ++i) steps_[path_[i]] = step + 1;
    Cast(world);
    Step(step);
  }
  for (int i = 0; i < entered_.rays.count; ++i) {
    tallies[entered_.slot[i]].rays += kStepCost * static_cast<float>(steps_[i]);
  }
  rays_.count = entered_.rays.count = 0;

  for (int i = 0; i < exits_.rays.count; ++i) {
    const uint32_t from = exit_path_[i];
    exits_.rays.seed[i] = entered_.rays.seed[from];
    exits_.rays.traits[i] = 0;
    // It has not left its depth, whose numbers it has used.
    exits_.sequence[i] = residua::Mix(entered_.sequence[from] ^ 0x55555555U);
    exits_.reversed_sample[i] = entered_.reversed_sample[from];
    exits_.depth[i] = entered_.depth[from];
    exits_.slot[i] = entered_.slot[from];
  }
  return exits_.rays.count > 0;
}

void LoadExit(const World& world, const Hits& hits, int at, Mask hit, const Vec3& back,
              Surface& surface) {
  constexpr int kNormal = offsetof(ShaderParams, normal) / sizeof(float);
  LoadGeometry(world, hits, at, hit, back, surface);
  PerLane<uint32_t> bumpy{};
  for (const int lane : LanesOf(hit & surface.Has(kSubsurface))) {
    const shading::BoundGraph& graph = *world.shapes[hits.object[at + lane]]->material->graph;
    bumpy[lane] = std::ranges::binary_search(graph.varying, kNormal) ? 1 : 0;
  }
  Vec3 normal = Grey(0.0F);
  if (const Mask lanes = Load(bumpy) == 1U; Any(lanes)) {
    LoadShaders(world.shapes, hits, at, lanes, back, 0U, surface);
    normal = OrZero(lanes, surface.shaders.normal);
  }
  PerLane<const float*> white;
  white.fill(&kWhite.base_color.x);
  surface.shaders.Load(white, 0);
  surface.shaders.normal = normal;
  surface.has_shaders = true;
  surface.has_gltf = surface.has_extras = false;
  surface.shaded = Mask(true);
  surface.glows = Mask(false);
  surface.rules = 0U;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
