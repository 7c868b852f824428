#include "core/render/view.h"

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numbers>

#include "core/scene/window.h"

namespace residua {

View MakeView(const Camera& camera, const v1::RenderSettings& settings, const glm::dvec3& origin) {
  const double half_height = camera.orthographic ? camera.half_height : std::tan(camera.yfov / 2);
  const Window window = WindowOf(settings);
  const glm::dvec2 off_centre(window.x + (window.width - double(settings.width())) / 2,
                              window.y + (window.height - double(settings.height())) / 2);
  return {
      .width = window.width,
      .height = window.height,
      .position = glm::dvec3(camera.to_world[3]) - origin,
      .right = glm::dvec3(camera.to_world[0]),
      .down = -glm::dvec3(camera.to_world[1]),
      .forward = -glm::dvec3(camera.to_world[2]),
      .orthographic = camera.orthographic,
      .pixel_size = static_cast<float>(2 * half_height / settings.height()),
      .aperture_radius = static_cast<float>(camera.aperture_radius),
      .focus_distance = camera.aperture_radius > 0 ? static_cast<float>(camera.focus_distance) : 1,
      .clip_near = static_cast<float>(camera.clip_near),
      .clip_far = static_cast<float>(camera.clip_far),
      .pixel_aspect = static_cast<float>(camera.pixel_aspect),
      .shift = camera.shift * glm::dvec2(1 / camera.pixel_aspect, -1) * double(settings.height()) +
               off_centre,
      .aperture_blades = camera.aperture_blades,
      .aperture_rotation =
          static_cast<float>(std::remainder(camera.aperture_rotation, 2 * std::numbers::pi)),
      .aperture_ratio = static_cast<float>(camera.aperture_ratio),
      .exposure = static_cast<float>(camera.exposure),
      .filter = MakePixelFilter(settings.filter(), settings.filter_width())};
}

bool EncloseOnFilm(const View& view, const glm::vec3& box_lower, const glm::vec3& box_upper,
                   glm::vec2& lower, glm::vec2& upper) {
  if (view.aperture_radius > 0) return false;
  for (int corner = 0; corner < 8; ++corner) {
    const glm::bvec3 high(corner & 1, corner & 2, corner & 4);
    const glm::vec3 point = glm::mix(box_lower, box_upper, high) - view.position;
    const float depth = view.orthographic ? 1 : glm::dot(point, view.forward);
    if (!(depth > 0)) return false;
    const glm::vec2 at = glm::vec2(glm::dot(point, view.right), glm::dot(point, view.down)) /
                             (depth * view.pixel_size * glm::vec2(view.pixel_aspect, 1)) -
                         view.shift;
    lower = glm::min(lower, at);
    upper = glm::max(upper, at);
  }
  return true;
}

}  // namespace residua
