#include "core/render/simd/lamp_hits.h"

#include "core/render/simd/lights/flat_light.h"
#include "core/render/simd/lights/lamp_tree.h"
#include "core/render/simd/lights/sphere_light.h"
#include "core/render/simd/lights/sun_light.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

bool LampHits::Next() {
  const Lights& lights = world_.lights;
  while (waiting_ > 0) {
    const LightNode& node = lights.analytic_tree.nodes[nodes_[--waiting_]];
    const Vec3 to_center = Broadcast(node.center) - from_;
    const Vec3 apart = to_center - direction_ * Clamp(Dot(to_center, direction_), 0.0F, t_max_);
    const Mask near = lanes_ & (Dot(apart, apart) < 1.01F * node.radius_squared);
    if (!Any(near)) continue;
    if ((node.next & LightNode::kLeaf) == 0) {
      nodes_[waiting_++] = node.next & ~LightNode::kAlike;
      nodes_[waiting_++] = (node.next & ~LightNode::kAlike) + 1;
    } else if (MeetsLamp(node.next ^ LightNode::kLeaf, near)) {
      return true;
    }
  }
  while (next_sun_ < lights.suns.size()) {
    if (MeetsSun(lights.suns[next_sun_++])) return true;
  }
  return false;
}

bool LampHits::MeetsLamp(uint32_t index, Mask near) {
  const Lights& lights = world_.lights;
  const AnalyticLamp& source = lights.analytic[index];
  if (source.seen_by_camera == 0) near &= !from_camera_;
  if (!Any(near)) return false;
  const Records<AnalyticLamp> lamp(&source, 0U);
  const LampRay ray = source.kind <= AnalyticLamp::kEllipse
                          ? FlatLight(lamp, from_).Intersect(direction_)
                          : SphereLight(lamp, from_, false).Intersect(direction_);
  const Mask lanes = near & ray.meets & (ray.distance < t_max_);
  if (!Any(lanes)) return false;
  hit_ = {lanes, Broadcast(source.emission) * ray.share, ray.distance,
          ray.pdf * LampPmf(lights, lights.first_analytic + index, from_),
          &lights.lamp_rules[lights.first_analytic + index]};
  if (!lights.glows.empty()) {
    hit_.radiance *=
        LampTint(lights, lanes, lights.first_analytic + index, from_, direction_, ray.distance);
  }
  return true;
}

bool LampHits::MeetsSun(const Sun& sun) {
  if (sun.only_sampled) return false;
  Mask lanes = lanes_ & escapes_ & IntersectSun(sun, direction_);
  if (!sun.seen_by_camera || world_.hides_sky) lanes &= !from_camera_;
  if (!Any(lanes)) return false;
  hit_ = {lanes, Broadcast(sun.radiance), kInfinity, sun.chance / sun.solid_angle,
          &world_.lights.sun_rules[next_sun_ - 1]};
  if (const Lights& lights = world_.lights; !lights.glows.empty()) {
    hit_.radiance *=
        LampTint(lights, lanes, static_cast<uint32_t>(next_sun_ - 1), from_, direction_, kInfinity);
  }
  return true;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
