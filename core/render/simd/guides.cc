// A denoiser's guides: the albedo and the normal of the first surface along a camera's ray that is
// no mirror and no glass, tinted by those that it came through. So what shows in them stays sharp.
#include <memory>

#include "core/render/first_hit.h"
#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// A surface is looked through if it is smoother than a roughness of 0.15 and is hardly diffuse.
// The material decides, not the lobe that is sampled, so that a varnish adds no noise to the
// guides.
constexpr float kSharpAlpha = 0.15F * 0.15F;
constexpr float kMostMatte = 0.25F;
constexpr uint32_t kMostBounces = 8;

struct Appearance {
  Vec3 albedo, normal;
  Float matte;  // The share that is diffuse.
  Float alpha;
};

Appearance OfShaders(const Shaders& s, const Vec3& mesh_normal) {
  const Float base = s.principled + s.diffuse;
  const Float dielectric = s.principled * (1.0F - Clamp(s.metallic, 0.0F, 1.0F));
  Appearance own{s.base_color * base, s.normal, s.diffuse + dielectric};
  Float total = base;
  Float roughness = s.roughness;
  if (s.Has(kGlossyPart)) {
    own.albedo += s.glossy_color * s.glossy;
    own.normal = Select(base > 0.0F, own.normal, s.glossy_normal);
    total += s.glossy;
  }
  if (s.Has(kGlassPart)) {
    own.albedo += s.glass_color * s.glass;
    own.matte += -dielectric * Clamp(s.transmission, 0.0F, 1.0F);
    roughness = Select(s.glass > s.principled, s.glass_roughness, roughness);
    total += s.glass;
  }
  if (s.Has(kLayersPart)) {
    own.albedo += s.translucent_color * s.translucent + s.sheen_tint * s.sheen_alone;
    own.matte += s.translucent + s.sheen_alone;
    total += s.translucent + s.sheen_alone;
  }
  if (s.Has(kHairPart)) {
    own.albedo += s.base_color * s.hair;
    own.matte += s.hair;
    total += s.hair;
  }
  const Float length = Length(own.normal);
  return {own.albedo, Select(length > 1e-6F, own.normal / length, mesh_normal),
          Select(total > 0.0F, own.matte / total, 1.0F), Square(roughness)};
}

Appearance AppearanceOf(const Surface& surface) {
  Appearance gltf{surface.color, surface.shading_normal, 1.0F - surface.metallic, surface.alpha};
  if (surface.has_extras) gltf.matte *= 1.0F - surface.extras.transmission;
  if (!surface.has_shaders) return gltf;
  const Appearance own = OfShaders(surface.shaders, surface.shading_normal);
  const Mask shaded = surface.shaded;
  return {Select(shaded, own.albedo, gltf.albedo), Select(shaded, own.normal, gltf.normal),
          Select(shaded, own.matte, gltf.matte), Select(shaded, own.alpha, gltf.alpha)};
}

// Ends each path of a packet with its guide, or sends it on.
void FollowPacket(const World& world, const Hits& hits, int at, Mask live, Paths& paths,
                  std::span<Guide> guides) {
  Path path = LoadPath(paths, at);
  Mask hit = live & LoadHit(hits, at).found();
  const Mask from_camera = path.depth == 0U;
  const Mask missed = live & (!hit) & !(Mask(world.hides_sky) & from_camera);
  Surface surface;
  LoadSurface(world, hits, at, hit, -path.ray.direction, surface, nullptr, path.ray.traits);
  hit &= !(surface.Has(kHoldout) & from_camera);

  // The pattern of a sky or a screen is detail to keep, like a texture's.
  const Appearance look = AppearanceOf(surface);
  Vec3 albedo = OrZero(hit, look.albedo);
  if (Any(missed | surface.glows)) {
    const Emission emission = IntersectLights(world, path.ray.origin, path.ray.direction, hits, at,
                                              hit, missed, surface, path.ray.traits);
    albedo += emission.radiance + emission.unlit;
  }
  const PerLane3 albedos = Spill(albedo);
  const PerLane3 tints = Spill(path.throughput);
  const PerLane3 normals = Spill(OrZero(hit, look.normal));
  const PerLane<uint32_t> slots = Spill(path.slot);
  for (const int lane : LanesOf(hit | missed)) {
    guides[slots[lane]] = {
        glm::min(tints.Get(lane) * glm::clamp(albedos.Get(lane), 0.0F, 1.0F), 1.0F),
        normals.Get(lane)};
  }

  // A path that goes on overwrites its guide.
  const Mask clear = hit & (look.matte < kMostMatte) & (look.alpha < kSharpAlpha) &
                     (path.depth < std::min<uint32_t>(world.max_depth, kMostBounces));
  if (!Any(clear)) return;
  const Bsdf bsdf(surface, -path.ray.direction, InView(path.ray));
  const Mask goes_on = clear & Scatter(surface, bsdf, path);
  Put(Appender(goes_on, paths.rays.count), path, paths);
}

}  // namespace

uint64_t FindGuides(const World& world, const View& view, std::span<const PixelSample> samples,
                    std::span<Guide> guides) {
  const auto paths = std::make_unique<Paths>();
  const auto hits = std::make_unique<Hits>();
  uint64_t rays = 0;
  for (size_t first = 0; first < samples.size(); first += kBatchSize) {
    StartPaths(view, BatchAt(samples, first), first, *paths);
    for (auto coherence = Coherence::kCoherent; paths->rays.count > 0;
         coherence = Coherence::kScattered) {
      Intersect(world.bvhs, paths->rays, coherence, *hits);
      const int count = std::exchange(paths->rays.count, 0);
      rays += count;
      for (int at = 0; at < count; at += kLanes) {
        FollowPacket(world, *hits, at, Within(at, count), *paths, guides);
      }
    }
  }
  return rays;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
