// Casting batches of rays at BVHs, behind a test of each BVH's bounding box.
#pragma once

#include "core/render/panes.h"
#include "core/render/simd/light_sampling.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Makes every hit a miss at the ray's t_max.
void ClearHits(const Rays& rays, Hits& hits);

// Replaces each hit by a nearer one among the BVHs. Returns how often a ray entered a box.
int IntersectNearer(const BvhList& bvhs, const Rays& rays, Coherence coherence, Hits& hits,
                    uint32_t more_traits = 0);
// The same in one BVH, for the rays `which`. They must be finite.
void IntersectNearer(const Bvh& bvh, const Rays& rays, std::span<const uint32_t> which, Hits& hits);
// The nearest hits among the BVHs.
void Intersect(const BvhList& bvhs, const Rays& rays, Coherence coherence, Hits& hits);

// Makes the t_max negative where something lies within it. A ray whose t_max is so is skipped.
void Occlude(const BvhList& bvhs, Rays& rays, Coherence coherence);

// A packet of rays.
struct Ray {
  Vec3 origin;
  Vec3 direction;
  Float t_max;
  Uint seed;
  Uint traits;
};

HWY_INLINE Mask InView(const Ray& ray) { return (ray.traits & kInView) == kInView; }
HWY_INLINE Uint TraitsOf(Mask in_view) { return Select(in_view, Uint(kInView), Uint(0U)); }

Mask EntersBox(const BvhList& bvhs, const Ray& ray);

HWY_INLINE Ray LoadRay(const Rays& rays, int at) {
  return {Load(rays.origin, at), Load(rays.direction, at), Load(&rays.t_max[at]),
          Load(&rays.seed[at]), Load(&rays.traits[at])};
}

// The appender must have been made with `rays.count`.
HWY_INLINE void Put(const Appender& appender, const Ray& ray, Rays& rays) {
  Put(appender, ray.origin, rays.origin);
  Put(appender, ray.direction, rays.direction);
  appender.Put(ray.t_max, rays.t_max);
  appender.Put(ray.seed, rays.seed);
  appender.Put(ray.traits, rays.traits);
}

// A packet of hits.
struct Hit {
  HWY_INLINE Mask found() const { return !(object == kNoObject); }

  Uint object, triangle;
  Float u, v, distance;
};

HWY_INLINE Hit LoadHit(const Hits& hits, int at) {
  return {Load(&hits.object[at]), Load(&hits.triangle[at]), Load(&hits.u[at]), Load(&hits.v[at]),
          Load(&hits.distance[at])};
}

HWY_INLINE Hit Select(Mask m, const Hit& yes, const Hit& no) {
  return {Select(m, yes.object, no.object), Select(m, yes.triangle, no.triangle),
          Select(m, yes.u, no.u), Select(m, yes.v, no.v), Select(m, yes.distance, no.distance)};
}

HWY_INLINE void Put(const Appender& appender, const Hit& hit, Hits& hits) {
  appender.Put(hit.object, hits.object);
  appender.Put(hit.triangle, hits.triangle);
  appender.Put(hit.u, hits.u);
  appender.Put(hit.v, hits.v);
  appender.Put(hit.distance, hits.distance);
}

// A shadow ray from a surface to a point. It ends a little short, for the rounding of its length.
HWY_INLINE Ray SegmentTo(const Surface& from, const Vec3& direction, const Vec3& target, Uint seed,
                         Uint traits) {
  const Vec3 origin = from.Leave(direction);
  const Float length = Length(target - origin);
  return {origin, (target - origin) / length, length * (1 - 0x1p-18F), seed, traits};
}

HWY_INLINE Ray ShadowRay(const Surface& from, const LightSample& light, Uint seed, Uint traits) {
  Ray ray = SegmentTo(from, light.direction, light.target, seed, traits);
  const Mask distant = light.distance == kInfinity;
  ray.direction = Select(distant, light.direction, ray.direction);
  ray.t_max = Select(distant, kInfinity, ray.t_max);
  return ray;
}

// What a solid lets through over a distance. A ray that leaves the scene is in no solid.
HWY_INLINE Vec3 Transmittance(const Vec3& absorption, Float distance) {
  return Exp(absorption * -OrZero(distance < kInfinity, distance));
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
