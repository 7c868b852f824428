// Where along a ray in fog to sample a lamp. A lamp is chosen for the whole ray, and a point evenly
// in the angle at which the lamp sees it (Kulla and Fajardo, "Importance sampling techniques for
// path tracing in participating media", 2012), within the part that the lamp's beam reaches:
//   pdf(t) = h / ((angle_to - angle_from) (h^2 + (t - nearest)^2))
#pragma once

#include "core/render/lights.h"

namespace residua {

struct LampAim {
  // With a lamp, one over the square of the distance from it, and far less outside its beam.
  float Nearness(float t) const {
    constexpr float kOutsideBeam = 0.01F;
    if (lamp == kNoLamp) return 1;
    return (t >= from && t <= to ? 1 : kOutsideBeam) / (height2 + (t - nearest) * (t - nearest));
  }
  float Pdf(float t) const { return t >= from && t <= to ? scale * Nearness(t) : 0; }

  uint32_t lamp = kNoLamp;
  float chance = 1;     // Of that lamp among the lamps.
  float distance = -1;  // Of the point. Negative if there is none.
  float from = 0, to = -1;
  float nearest = 0, height2 = 1, scale = 0;
};

// Part of a ray.
struct Stretch {
  glm::vec3 origin, direction;
  float from, to;
};

// `noise` supplies further bits where choosing among many lamps has used up `choice`.
LampAim AimAtLamp(const Lights& lights, const Stretch& ray, float choice, float u, uint32_t noise);

// For a sun or the sky: evenly.
inline LampAim AimEvenly(const Stretch& ray, float u) {
  const float length = ray.to - ray.from;
  return {.distance = std::min(ray.from + u * length, ray.to),
          .from = ray.from,
          .to = ray.to,
          .scale = 1 / length};
}

}  // namespace residua
