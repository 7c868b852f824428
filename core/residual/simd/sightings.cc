#include "core/residual/simd/sightings.h"

#include "core/render/simd/camera.h"
#include "core/render/simd/casting.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

Mask ShowToCamera(const Change& change, const Start& start, Mask lanes, Mask front) {
  const PerLane<uint32_t> set =
      Spill(Select(start.on_ghost, uint32_t{kGhostSet}, Uint(uint32_t{kDynamicSet})));
  const PerLane<uint32_t> object = Spill(start.object);
  const PerLane<uint32_t> triangle = Spill(start.triangle);
  PerLane<uint32_t> rules{};
  for (const int lane : LanesOf(lanes)) {
    rules[lane] =
        change.surface.At(static_cast<ChangedSet>(set[lane]), object[lane], triangle[lane])
            .shape->rules;
  }
  const Uint hiding = Select(front, uint32_t{kUnseen}, Uint(uint32_t{kUnseen | kCulled}));
  return lanes & ((Load(rules) & hiding) == 0U);
}

}  // namespace

// Only the static set can hide a point. Behind a mover, the pixel sees that one.
double FindSightingsOf(const Change& change, PathRange points, std::vector<uint32_t>& pixels) {
  if (change.surface.empty()) return 0;
  const int count = static_cast<int>(points.count);
  double cost = 0;
  Rays rays{};
  Column<uint32_t> pixel_of_ray{};
  for (int at = 0; at < count; at += kLanes) {
    const Sampler sampler = Sampler::For(points.sequence, LaneNumbers(points.first + at));
    const Start start = ChooseStart(change, sampler, Within(at, count));
    const CameraConnection connection = ConnectToCamera(change.view, start.position, sampler, 1U);
    const Float facing = Dot(start.normal, connection.direction);
    const Appender appender(
        ShowToCamera(change, start, Within(at, count) & connection.valid, facing > 0.0F),
        rays.count);
    Put(appender,
        Ray{start.position + start.normal * CopySign(start.clearance, facing), connection.direction,
            connection.distance, sampler.Noise(1U, Purpose::kShadow), kInView | kTowardCamera},
        rays);
    appender.Put(connection.pixel.IndexIn(change.view), pixel_of_ray);
    if (rays.count <= kBatchSize - kLanes && at + kLanes < count) continue;
    Occlude(change.still, rays, Coherence::kScattered);
    for (int i = 0; i < rays.count; ++i) {
      if (rays.t_max[i] >= 0) pixels.push_back(pixel_of_ray[i]);
    }
    cost += std::exchange(rays.count, 0);
  }
  return cost;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
