// Lamps that are a formula and no mesh: rectangles, ellipses, spheres and shaped spots. Rays find
// them, and pass through them.
#pragma once

#include "core/render/light_tree.h"
#include "core/scene/state.h"

namespace residua {

struct AnalyticLamp {
  enum Kind : uint32_t { kRectangle, kEllipse, kSphere, kFacingDisc };

  uint32_t kind = kSphere;
  glm::vec3 center{0};
  glm::vec3 right{0};
  glm::vec3 up{0};
  glm::vec3 normal{0};    // The way it shines.
  glm::vec3 emission{0};  // Radiance, or intensity if the radius is zero.
  uint32_t seen_by_camera = 0;
  uint32_t only_sampled = 0;  // No ray meets it, as none meets a point.

  // Flat. At an angle to the normal the radiance is emission max(peak - slope tan(angle), 0).
  float half_width = 0;
  float half_height = 0;
  float peak = 1;
  float slope = 0;

  // Round. The cone is a function of x = cone_scale cos + cone_offset, within 0 and 1.
  float radius = 0;
  float cone_scale = 0;
  float cone_offset = 1;
  float cone_squeeze_x = 1;
  float cone_squeeze_y = 1;
  uint32_t smooth_cone = 0;
};

// Otherwise it is a sun, or a point or spot as glTF has them.
bool IsAnalytic(const PunctualLight& light);

AnalyticLamp MakeAnalyticLamp(const PunctualLight& light, const glm::dvec3& origin);
LampBounds BoundsOf(const PunctualLight& light, const AnalyticLamp& lamp);

}  // namespace residua
