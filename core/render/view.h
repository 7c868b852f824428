// A camera with its picture. It is no part of a world: any view can look at any state.
#pragma once

#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <limits>
#include <span>

#include "core/render/pixel_filter.h"
#include "core/render/tally.h"
#include "core/scene/state.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// Its coordinates are relative to the layout's origin. With a region, that is all of its picture.
struct View {
  int width = 0;
  int height = 0;
  glm::vec3 position{0};
  glm::vec3 right{1, 0, 0};
  glm::vec3 down{0, -1, 0};
  glm::vec3 forward{0, 0, -1};
  bool orthographic = false;
  // The height of a pixel: in the scene, or for a perspective camera one unit in front of it.
  float pixel_size = 0;
  float aperture_radius = 0;
  float focus_distance = 1;
  // The depths between which its own rays see surfaces. Beyond the far one they see the sky.
  float clip_near = 0;
  float clip_far = std::numeric_limits<float>::infinity();
  float pixel_aspect = 1;
  glm::vec2 shift{0};  // From the axis to the picture's centre, in pixels to the right and down.
  // As in Camera.
  int aperture_blades = 0;
  float aperture_rotation = 0;
  float aperture_ratio = 1;
  float exposure = 1;
  PixelFilter filter;
};

View MakeView(const Camera& camera, const v1::RenderSettings& settings, const glm::dvec3& origin);

inline void Expose(const View& view, std::span<Tally> tallies) {
  if (view.exposure == 1) return;
  for (Tally& tally : tallies) tally.light *= view.exposure;
}

// Widens a rectangle, in pixels from the picture's centre, to hold every ray that can meet a box.
// Fails if it cannot tell: through a lens, or for a box that reaches behind the camera.
bool EncloseOnFilm(const View& view, const glm::vec3& box_lower, const glm::vec3& box_upper,
                   glm::vec2& lower, glm::vec2& upper);

}  // namespace residua
