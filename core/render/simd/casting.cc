#include "core/render/simd/casting.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Narrows [near, far] to where the ray is between two planes. A NaN narrows nothing.
HWY_INLINE void ClipToSlab(Float origin, Float direction, float lower, float upper, Float& near,
                           Float& far) {
  const Float inverse = 1.0F / direction;
  const Float to_lower = (lower - origin) * inverse;
  const Float to_upper = (upper - origin) * inverse;
  const Mask rising = inverse > 0.0F;
  near = Max(Select(rising, to_lower, to_upper), near);
  far = Min(Select(rising, to_upper, to_lower), far);
}

// Embree must never see a ray that is not finite, and this leaves those out too.
HWY_INLINE Mask EntersBoxOf(const Group& group, const Vec3& origin, const Vec3& direction,
                            Float far) {
  Float near = 0.0F;
  const Mask sound = (far > 0.0F) & (Sum(Abs(origin)) + Sum(Abs(direction)) < 1e18F);
  ClipToSlab(origin.x, direction.x, group.lower().x, group.upper().x, near, far);
  ClipToSlab(origin.y, direction.y, group.lower().y, group.upper().y, near, far);
  ClipToSlab(origin.z, direction.z, group.lower().z, group.upper().z, near, far);
  return sound & (near <= far * (1 + 1e-5F));
}

std::span<const uint32_t> RaysIntoBox(const Group& group, const Rays& rays,
                                      const Column<float>& reach, Column<uint32_t>& which) {
  if (group.empty()) return {};
  int count = 0;
  for (int at = 0; at < rays.count; at += kLanes) {
    const Mask enters =
        EntersBoxOf(group, Load(rays.origin, at), Load(rays.direction, at), Load(&reach[at]));
    Appender(Within(at, rays.count) & enters, count).Put(LaneNumbers(at), which);
  }
  return {which.data(), static_cast<size_t>(count)};
}

}  // namespace

Mask EntersBox(const Group& group, const Ray& ray) {
  return group.empty() ? Mask(false) : EntersBoxOf(group, ray.origin, ray.direction, ray.reach);
}

void ClearHits(const Rays& rays, Hits& hits) {
  for (int at = 0; at < rays.count; at += kLanes) {
    Store(Uint(kNoObject), &hits.object[at]);
    Store(Load(&rays.reach[at]), &hits.distance[at]);
  }
}

int Intersect(const Group& group, const Rays& rays, Coherence coherence, Hits& hits) {
  Column<uint32_t> list;
  const auto which = RaysIntoBox(group, rays, hits.distance, list);
  if (!which.empty()) group.Intersect(rays, which, coherence, hits);
  return static_cast<int>(which.size());
}

void Intersect(const GroupList& groups, const Rays& rays, Coherence coherence, Hits& hits) {
  ClearHits(rays, hits);
  for (const auto& group : groups) Intersect(*group, rays, coherence, hits);
}

void Occlude(const Group& group, Rays& rays, Coherence coherence) {
  Column<uint32_t> list;
  const auto which = RaysIntoBox(group, rays, rays.reach, list);
  if (!which.empty()) group.Occlude(rays, which, coherence);
}

void Occlude(const GroupList& groups, Rays& rays, Coherence coherence) {
  for (const auto& group : groups) Occlude(*group, rays, coherence);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
