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

// Calls `use(found, face, distance, s, t)` for each face. It may shorten `reach`.
template <typename Use>
HWY_INLINE void TestListed(const Group& group, const Vec3& origin, const Vec3& direction,
                           const Float& reach, const Use& use) {
  // Faces overlap by a hair, so that no ray slips between two.
  constexpr float kOverlap = 0x1p-20F;
  for (const ListedFace& face : group.listed()) {
    const Vec3 to_corner = Broadcast(face.corner) - origin;
    const Vec3 normal = Broadcast(face.normal);
    const Float distance = Dot(normal, to_corner) / Dot(normal, direction);
    const Vec3 point = direction * distance - to_corner;
    const Float s = Dot(point, Broadcast(face.to_s));
    const Float t = Dot(point, Broadcast(face.to_t));
    use((distance > 0.0F) & (distance <= reach) & (Min(s, t) >= -kOverlap) &
            (Max(s, t) <= 1 + kOverlap) & (s + t <= face.most_sum + 2 * kOverlap),
        face, distance, s, t);
  }
}

// From a hit that holds a face's codes, s and t.
HWY_INLINE Hit OnItsTriangle(const Hit& hit) {
  const Float apex = 1.0F - hit.u - hit.v;
  const Mask beyond = apex < 0.0F;
  const Uint code = Select(beyond, hit.triangle >> ListedFace::kCodeBits,
                           hit.triangle & ((1U << ListedFace::kCodeBits) - 1));
  const auto weight = [&](Uint bits) HWY_ATTR {
    const Uint role = bits & ((1U << ListedFace::kRoleBits) - 1);
    const Float of_end = Select(role == uint32_t{ListedFace::kEndOfS}, hit.u, hit.v);
    return Select(role == uint32_t{ListedFace::kApex}, Abs(apex), of_end + Min(apex, 0.0F));
  };
  return {hit.object, code >> (2 * ListedFace::kRoleBits), weight(code),
          weight(code >> ListedFace::kRoleBits), hit.distance};
}

// A packet of the rays `which`. Lanes beyond their end repeat the first.
class Picked {
 public:
  HWY_INLINE Picked(std::span<const uint32_t> which, int at)
      : lanes_(Within(at, static_cast<int>(which.size()))),
        index_(Select(lanes_, Load(&which[at]), which[at])),
        first_(static_cast<int>(which[at])),
        in_a_row_(All(index_ == LaneNumbers(which[at]))) {}

  HWY_INLINE Float Get(const Column<float>& column) const {
    return in_a_row_ ? Load(&column[first_]) : Gather(column.data(), index_);
  }
  HWY_INLINE Vec3 Get(const Column3& column) const {
    return {Get(column.x), Get(column.y), Get(column.z)};
  }

  template <typename Value, typename T>
  HWY_INLINE void Set(Mask lanes, Value value, Column<T>& column) const {
    if (in_a_row_) {
      Store(Select(lanes, value, Load(&column[first_])), &column[first_]);
      return;
    }
    const PerLane<uint32_t> indices = Spill(index_);
    const PerLane<T> values = Spill(value);
    for (const int lane : LanesOf(lanes & lanes_)) column[indices[lane]] = values[lane];
  }

 private:
  Mask lanes_;
  Uint index_;
  int first_;
  bool in_a_row_;
};

void IntersectListed(const Group& group, const Rays& rays, std::span<const uint32_t> which,
                     Hits& hits) {
  for (int at = 0; at < static_cast<int>(which.size()); at += kLanes) {
    const Picked picked(which, at);
    Hit best{kNoObject, 0U, 0.0F, 0.0F, picked.Get(hits.distance)};
    TestListed(group, picked.Get(rays.origin), picked.Get(rays.direction), best.distance,
               [&](Mask found, const ListedFace& face, Float distance, Float s, Float t) HWY_ATTR {
                 best = Select(found, Hit{face.object, face.codes, s, t, distance}, best);
               });
    const Mask found = best.found();
    if (!Any(found)) continue;
    best = OnItsTriangle(best);
    picked.Set(found, best.object, hits.object);
    picked.Set(found, best.triangle, hits.triangle);
    picked.Set(found, best.u, hits.u);
    picked.Set(found, best.v, hits.v);
    picked.Set(found, best.distance, hits.distance);
  }
}

void OccludeListed(const Group& group, Rays& rays, std::span<const uint32_t> which) {
  for (int at = 0; at < static_cast<int>(which.size()); at += kLanes) {
    const Picked picked(which, at);
    Mask blocked(false);
    TestListed(group, picked.Get(rays.origin), picked.Get(rays.direction), picked.Get(rays.reach),
               [&](Mask found, const ListedFace&, Float, Float, Float)
                   HWY_ATTR { blocked |= found; });
    picked.Set(blocked, Float(-1.0F), rays.reach);
  }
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
  if (group.has_tree()) {
    group.Intersect(rays, which, coherence, hits);
  } else {
    IntersectListed(group, rays, which, hits);
  }
  return static_cast<int>(which.size());
}

void Intersect(const GroupList& groups, const Rays& rays, Coherence coherence, Hits& hits) {
  ClearHits(rays, hits);
  for (const auto& group : groups) Intersect(*group, rays, coherence, hits);
}

void Occlude(const Group& group, Rays& rays, Coherence coherence) {
  Column<uint32_t> list;
  const auto which = RaysIntoBox(group, rays, rays.reach, list);
  if (group.has_tree()) {
    group.Occlude(rays, which, coherence);
  } else {
    OccludeListed(group, rays, which);
  }
}

void Occlude(const GroupList& groups, Rays& rays, Coherence coherence) {
  for (const auto& group : groups) Occlude(*group, rays, coherence);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
