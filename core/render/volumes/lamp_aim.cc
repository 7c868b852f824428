#include "core/render/volumes/lamp_aim.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <numbers>

#include "core/render/hash.h"

namespace residua {
namespace {

// Roughly the integral along the ray of the node's intensity over the square of its distance.
float ImportanceAlong(const LightNode& node, const Stretch& ray) {
  const glm::vec3 to_node = node.center - ray.origin;
  const glm::vec3 apart =
      to_node - ray.direction * std::clamp(glm::dot(to_node, ray.direction), ray.from, ray.to);
  const float distance2 = std::max({glm::dot(apart, apart), node.radius_squared, 1e-20F});
  return node.share *
         std::min(ray.to - ray.from, std::numbers::pi_v<float> * std::sqrt(distance2)) / distance2;
}

const LightNode& ChooseLeaf(const LightTree& tree, const Stretch& ray, float u, uint32_t noise,
                            float& chance) {
  const LightNode* node = tree.nodes.data();
  float precision = 1;
  while ((node->next & LightNode::kLeaf) == 0) {
    node = &tree.nodes[node->next & ~LightNode::kAlike];
    const float own = ImportanceAlong(node[0], ray);
    const float first =
        std::clamp(own / (own + ImportanceAlong(node[1], ray) + 1e-37F), 1e-4F, 1 - 1e-4F);
    const bool takes_first = u < first;
    const float share = takes_first ? first : 1 - first;
    u = (takes_first ? u : u - first) / share;
    node += takes_first ? 0 : 1;
    chance *= share;
    precision *= share;
    if (precision >= 0x1p-8F) continue;
    noise = Mix(noise + 1);
    u = ToUnit(noise);
    precision = 1;
  }
  return *node;
}

// A cone that holds all of a lamp's light. With a negative cosine it shines every way.
struct Beam {
  glm::vec3 apex, axis;
  float cosine = -1;
};

Beam BeamOf(const Lights& lights, uint32_t index) {
  if (index < lights.first_analytic) {
    const Lamp& lamp = lights.lamps[index];
    const float of_spot = lamp.cone_scale > 0 ? -lamp.cone_offset / lamp.cone_scale : -1;
    return {lamp.corner, lamp.normal, lamp.area > 0 ? lamp.least_cosine : of_spot};
  }
  const AnalyticLamp& lamp = lights.analytic[index - lights.first_analytic];
  float tangent = lamp.peak / lamp.slope;
  float size = std::hypot(lamp.half_width, lamp.half_height);
  if (lamp.kind >= AnalyticLamp::kSphere) {
    const float cosine = lamp.cone_scale > 0 ? -lamp.cone_offset / lamp.cone_scale : -1;
    if (cosine < 0) return {};
    tangent = std::sqrt(1 - cosine * cosine) / cosine /
              std::min(lamp.cone_squeeze_x, lamp.cone_squeeze_y);
    size = lamp.radius / std::max(cosine, 0.1F);
  }
  return {lamp.center - lamp.normal * (size / tangent), lamp.normal,
          1 / std::sqrt(1 + tangent * tangent)};
}

// The ray meets the cone where ((o + t d) . axis)^2 = cos^2 |o + t d|^2.
void ClipToBeam(const Beam& beam, Stretch& ray) {
  if (beam.cosine < 0) return;
  const glm::vec3 o = ray.origin - beam.apex;
  const float height = glm::dot(o, beam.axis);
  const float climb = glm::dot(ray.direction, beam.axis);
  const float cos2 = beam.cosine * beam.cosine;
  const float a = climb * climb - cos2;
  const float b = height * climb - cos2 * glm::dot(o, ray.direction);
  const float root =
      std::sqrt(std::max(b * b - a * (height * height - cos2 * glm::dot(o, o)), 0.0F));
  const auto within = [&](float t) { return t > ray.from ? std::min(t, ray.to) : ray.from; };
  const float one = within((-b - root) / a);
  const float other = within((-b + root) / a);
  const std::array cuts = {ray.from, std::min(one, other), std::max(one, other), ray.to};
  std::swap(ray.from, ray.to);
  for (size_t i = 0; i + 1 < cuts.size(); ++i) {
    const glm::vec3 middle = o + ray.direction * (0.5F * (cuts[i] + cuts[i + 1]));
    if (cuts[i] == cuts[i + 1] || glm::dot(middle, beam.axis) < beam.cosine * glm::length(middle))
      continue;
    ray.from = std::min(ray.from, cuts[i]);
    ray.to = cuts[i + 1];
  }
}

}  // namespace

LampAim AimAtLamp(const Lights& lights, const Stretch& ray, float choice, float u, uint32_t noise) {
  // Within a smaller angle the lamp is about as far from each point, and tangents lose their
  // digits.
  constexpr float kLeastAngle = 1e-3F;
  LampAim aim;
  const LightNode& leaf = ChooseLeaf(lights.tree, ray, choice, noise, aim.chance);
  aim.lamp = leaf.next ^ LightNode::kLeaf;
  const glm::vec3 to_lamp = leaf.center - ray.origin;
  aim.nearest = glm::dot(to_lamp, ray.direction);
  const glm::vec3 apart = to_lamp - ray.direction * aim.nearest;
  aim.height2 = glm::dot(apart, apart) + 0.25F * leaf.radius_squared +
                1e-10F * aim.nearest * aim.nearest + 1e-20F;

  Stretch lit = ray;
  ClipToBeam(BeamOf(lights, aim.lamp), lit);
  if (!(lit.from < lit.to)) return aim;
  aim.from = lit.from;
  aim.to = lit.to;
  const float height = std::sqrt(aim.height2);
  const float first = std::atan((lit.from - aim.nearest) / height);
  const float angle = std::atan((lit.to - aim.nearest) / height) - first;
  if (angle < kLeastAngle) return aim;
  aim.scale = height / angle;
  aim.distance = std::clamp(aim.nearest + height * std::tan(first + u * angle), lit.from, lit.to);
  return aim;
}

}  // namespace residua
