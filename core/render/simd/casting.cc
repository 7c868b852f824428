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
HWY_INLINE Mask EntersBoxOf(const Bvh& bvh, const Vec3& origin, const Vec3& direction, Float far) {
  Float near = 0.0F;
  const Mask sound = (far > 0.0F) & (Sum(Abs(origin)) + Sum(Abs(direction)) < 1e18F);
  ClipToSlab(origin.x, direction.x, bvh.lower().x, bvh.upper().x, near, far);
  ClipToSlab(origin.y, direction.y, bvh.lower().y, bvh.upper().y, near, far);
  ClipToSlab(origin.z, direction.z, bvh.lower().z, bvh.upper().z, near, far);
  return sound & (near <= far * (1 + 1e-5F));
}

std::span<const uint32_t> RaysIntoBox(const Bvh& bvh, const Rays& rays, const Column<float>& t_max,
                                      Column<uint32_t>& which) {
  if (bvh.empty()) return {};
  int count = 0;
  for (int at = 0; at < rays.count; at += kLanes) {
    const Mask enters =
        EntersBoxOf(bvh, Load(rays.origin, at), Load(rays.direction, at), Load(&t_max[at]));
    Appender(Within(at, rays.count) & enters, count).Put(LaneNumbers(at), which);
  }
  return {which.data(), static_cast<size_t>(count)};
}

// Calls `use(found, face, distance, s, t)` for each face. It may shorten `t_max`.
template <typename Use>
HWY_INLINE void TestListed(const Bvh& bvh, const Vec3& origin, const Vec3& direction,
                           const Float& t_max, const Use& use) {
  // Faces overlap by a hair, so that no ray slips between two.
  constexpr float kOverlap = 0x1p-20F;
  for (const ListedFace& face : bvh.listed()) {
    const Vec3 to_corner = Broadcast(face.corner) - origin;
    const Vec3 normal = Broadcast(face.normal);
    const Float distance = Dot(normal, to_corner) / Dot(normal, direction);
    const Vec3 point = direction * distance - to_corner;
    const Float s = Dot(point, Broadcast(face.to_s));
    const Float t = Dot(point, Broadcast(face.to_t));
    use((distance > 0.0F) & (distance <= t_max) & (Min(s, t) >= -kOverlap) &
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

void IntersectListed(const Bvh& bvh, const Rays& rays, std::span<const uint32_t> which,
                     Hits& hits) {
  for (int at = 0; at < static_cast<int>(which.size()); at += kLanes) {
    const Picked picked(which, at);
    Hit best{kNoObject, 0U, 0.0F, 0.0F, kClearlyNearer * picked.Get(hits.distance)};
    TestListed(bvh, picked.Get(rays.origin), picked.Get(rays.direction), best.distance,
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

void OccludeListed(const Bvh& bvh, Rays& rays, std::span<const uint32_t> which) {
  for (int at = 0; at < static_cast<int>(which.size()); at += kLanes) {
    const Picked picked(which, at);
    Mask blocked(false);
    TestListed(bvh, picked.Get(rays.origin), picked.Get(rays.direction), picked.Get(rays.t_max),
               [&](Mask found, const ListedFace&, Float, Float, Float)
                   HWY_ATTR { blocked |= found; });
    picked.Set(blocked, Float(-1.0F), rays.t_max);
  }
}

}  // namespace

Mask EntersBox(const BvhList& bvhs, const Ray& ray) {
  Mask enters(false);
  for (const auto& bvh : bvhs) enters |= EntersBoxOf(*bvh, ray.origin, ray.direction, ray.t_max);
  return enters;
}

void ClearHits(const Rays& rays, Hits& hits) {
  for (int at = 0; at < rays.count; at += kLanes) {
    Store(Uint(kNoObject), &hits.object[at]);
    Store(Load(&rays.t_max[at]), &hits.distance[at]);
  }
}

int IntersectNearer(const BvhList& bvhs, const Rays& rays, Coherence coherence, Hits& hits,
                    uint32_t more_traits) {
  Column<uint32_t> list;
  int entered = 0;
  for (const auto& bvh : bvhs) {
    const auto which = RaysIntoBox(*bvh, rays, hits.distance, list);
    if (bvh->has_tree()) {
      bvh->Intersect(rays, which, coherence, more_traits, hits);
    } else {
      IntersectListed(*bvh, rays, which, hits);
    }
    entered += static_cast<int>(which.size());
  }
  return entered;
}

void IntersectNearer(const Bvh& bvh, const Rays& rays, std::span<const uint32_t> which,
                     Hits& hits) {
  if (bvh.has_tree()) {
    bvh.Intersect(rays, which, Coherence::kScattered, 0, hits);
  } else {
    IntersectListed(bvh, rays, which, hits);
  }
}

void Intersect(const BvhList& bvhs, const Rays& rays, Coherence coherence, Hits& hits) {
  ClearHits(rays, hits);
  IntersectNearer(bvhs, rays, coherence, hits);
}

void Occlude(const BvhList& bvhs, Rays& rays, Coherence coherence) {
  Column<uint32_t> list;
  for (const auto& bvh : bvhs) {
    const auto which = RaysIntoBox(*bvh, rays, rays.t_max, list);
    if (bvh->has_tree()) {
      bvh->Occlude(rays, which, coherence);
    } else {
      OccludeListed(*bvh, rays, which);
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
