// The analytic lamps and the suns that rays meet on their way. None of them stops a ray, so one ray
// may meet several, and each is the end of a path of its own.
#pragma once

#include <array>

#include "core/render/simd/casting.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct LampHit {
  Mask lanes;
  Vec3 radiance;
  Float distance;  // Infinite for a sun.
  Float pdf;       // With which SampleLight would have chosen it.
  const LightRule* rule;
};

// Makes a batch of the one packet, with rays that end at the lamp. Other lanes are not cast.
HWY_INLINE void StoreRaysTo(const LampHit& lamp, Ray ray, Rays& rays) {
  ray.t_max = Select(lamp.lanes, lamp.distance, -1.0F);
  rays.count = 0;
  Put(Appender(Mask(true), rays.count), ray, rays);
}

// For a packet: `for (LampHits lamps(...); lamps.Next();) ... lamps.hit() ...`
class LampHits {
 public:
  // The rays end at `end`, and reach the suns if that is a miss. Those of the lanes `from_camera`
  // see only what the camera does.
  LampHits(const World& world, const Ray& ray, const Hit& end, Mask lanes, Mask from_camera)
      : world_(world),
        from_(ray.origin),
        direction_(ray.direction),
        t_max_(end.distance),
        escapes_(!end.found()),
        lanes_(lanes),
        from_camera_(from_camera),
        waiting_(world.lights.analytic_tree.nodes.empty() ? 0 : 1) {}

  bool Next();
  const LampHit& hit() const { return hit_; }

 private:
  bool MeetsLamp(uint32_t index, Mask near);
  bool MeetsSun(const Sun& sun);

  const World& world_;
  Vec3 from_, direction_;
  Float t_max_;
  Mask escapes_, lanes_, from_camera_;
  std::array<uint32_t, 34> nodes_{};  // Still to visit. A tree has at most 32 levels.
  int waiting_;
  size_t next_sun_ = 0;
  LampHit hit_{};
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
