#include "core/render/analytic_lamp.h"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numbers>

#include "core/render/clearance.h"

namespace residua {
namespace {

// Rounding would show in the outline of a sphere that is smaller, for its distance from the origin.
constexpr float kLeastRelativeRadius = 2e-5F;

glm::vec3 HalfExtent(const AnalyticLamp& lamp) {
  return glm::abs(lamp.right) * lamp.half_width + glm::abs(lamp.up) * lamp.half_height +
         lamp.radius;
}

void MakeFlat(const PunctualLight& light, AnalyticLamp& lamp) {
  const bool round = light.kind == PunctualLight::Kind::kEllipse;
  lamp.kind = round ? AnalyticLamp::kEllipse : AnalyticLamp::kRectangle;
  lamp.half_width = light.half_size.x;
  lamp.half_height = light.half_size.y;
  lamp.emission /= (round ? std::numbers::pi_v<float> : 4) * lamp.half_width * lamp.half_height;
  // A honeycomb that closes at the angle h lets tan h - tan(angle) through. Over the cone, that
  // times the cosine sums to pi (tan h - h), where a Lambertian lamp's sum is pi.
  if (const double half = light.spread / 2.0; half < std::numbers::pi / 2 - 1e-4) {
    lamp.slope = static_cast<float>(1 / (std::tan(half) - half));
    lamp.peak = static_cast<float>(std::tan(half) / (std::tan(half) - half));
  }
  // So that a ceiling in which it lies does not hide it.
  const glm::vec3 half = HalfExtent(lamp);
  lamp.center += lamp.normal *
                 (4 * Clearance(lamp.center - half, lamp.center + half, lamp.center, lamp.normal));
}

void MakeRound(const PunctualLight& light, AnalyticLamp& lamp) {
  lamp.kind = light.soft_falloff ? AnalyticLamp::kFacingDisc : AnalyticLamp::kSphere;
  if (light.radius > std::max(kLeastRelativeRadius * glm::length(lamp.center), 1e-9F)) {
    lamp.radius = light.radius;
    lamp.emission /= std::numbers::pi_v<float> * light.radius * light.radius;
  }
  if (light.kind != PunctualLight::Kind::kSpot) return;
  const float outer = std::cos(light.outer_cone_angle);
  const float least_blend = light.smooth_cone ? 1e-6F : 1e-3F;
  lamp.cone_scale = 1 / std::max(least_blend, std::cos(light.inner_cone_angle) - outer);
  lamp.cone_offset = -outer * lamp.cone_scale;
  lamp.cone_squeeze_x = 1 / light.cone_stretch.x;
  lamp.cone_squeeze_y = 1 / light.cone_stretch.y;
  lamp.smooth_cone = light.smooth_cone ? 1 : 0;
}

}  // namespace

bool IsAnalytic(const PunctualLight& light) {
  return light.kind != PunctualLight::Kind::kDirectional &&
         (light.has_size() || light.smooth_cone || light.cone_stretch != glm::vec2(1));
}

AnalyticLamp MakeAnalyticLamp(const PunctualLight& light, const glm::dvec3& origin) {
  glm::vec3 right = light.right;
  if (right == glm::vec3(0)) {
    right = std::abs(light.direction.x) < 0.9F ? glm::vec3(1, 0, 0) : glm::vec3(0, 0, 1);
  }
  const glm::vec3 up = glm::normalize(glm::cross(light.direction, right));
  AnalyticLamp lamp{
      .center = light.position - origin,
      .right = glm::cross(up, light.direction),
      .up = up,
      .normal = light.direction,
      .emission = light.intensity,
      .seen_by_camera = (light.visibility.hidden_from & RayKind::kCamera) == 0 ? 1U : 0U};
  if (light.is_flat()) {
    MakeFlat(light, lamp);
  } else {
    MakeRound(light, lamp);
  }
  lamp.only_sampled = light.only_sampled || (!light.is_flat() && lamp.radius == 0) ? 1 : 0;
  return lamp;
}

LampBounds BoundsOf(const PunctualLight& light, const AnalyticLamp& lamp) {
  double spread = light.is_flat() ? 0 : std::numbers::pi;
  if (light.kind == PunctualLight::Kind::kSpot) {
    const double widest = std::max(light.cone_stretch.x, light.cone_stretch.y);
    spread =
        std::atan2(widest * std::sin(light.outer_cone_angle), std::cos(light.outer_cone_angle));
  }
  return {.lower = lamp.center - HalfExtent(lamp),
          .upper = lamp.center + HalfExtent(lamp),
          .axis = lamp.normal,
          .spread = spread,
          .intensity = (double{light.intensity.r} + light.intensity.g + light.intensity.b) / 3};
}

}  // namespace residua
