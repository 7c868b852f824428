#include "core/render/simd/casting.h"

#include <glm/common.hpp>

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

// Lists the rays that enter the group's box within their reach. Embree must never see a ray that
// is not finite, and this leaves them out too.
std::span<const uint32_t> RaysIntoBox(const Group& group, const Rays& rays,
                                      const Column<float>& reach, Column<uint32_t>& which) {
  if (group.empty()) return {};
  const glm::vec3 margin = 1e-5F * glm::max(glm::abs(group.lower()), glm::abs(group.upper()));
  const glm::vec3 lower = group.lower() - margin;
  const glm::vec3 upper = group.upper() + margin;
  int count = 0;
  for (int at = 0; at < rays.count; at += kLanes) {
    const Vec3 origin = Load(rays.origin, at);
    const Vec3 direction = Load(rays.direction, at);
    Float near = 0.0F;
    Float far = Load(&reach[at]);
    const Mask sound = (far > 0.0F) & (Sum(Abs(origin)) + Sum(Abs(direction)) < 1e18F);
    ClipToSlab(origin.x, direction.x, lower.x, upper.x, near, far);
    ClipToSlab(origin.y, direction.y, lower.y, upper.y, near, far);
    ClipToSlab(origin.z, direction.z, lower.z, upper.z, near, far);
    const Mask enters = Within(at, rays.count) & sound & (near <= far * (1 + 1e-5F));
    Appender(enters, count).Put(LaneNumbers(at), which);
  }
  return {which.data(), static_cast<size_t>(count)};
}

}  // namespace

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
