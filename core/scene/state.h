// A scene at one instant. Positions are in double precision, for sets far from the origin.
#pragma once

#include <cstdint>
#include <glm/mat4x4.hpp>
#include <glm/vec3.hpp>
#include <limits>
#include <memory>
#include <vector>

#include "core/scene/material.h"

namespace residua {

// Looks down its -Z, with +Y up. The picture's own aspect ratio decides how wide it sees.
struct Camera {
  glm::dmat4 to_world{1};  // A rotation and a translation.
  bool orthographic = false;
  double yfov = 0.8;        // Perspective: radians from the bottom edge to the top.
  double half_height = 1;   // Orthographic.
  double aspect_ratio = 0;  // The one that the file asks for, or zero.
  double aperture_radius = 0;
  double focus_distance = 1;
  // The depths along the view axis between which the camera's own rays see surfaces.
  double clip_near = 0;
  double clip_far = std::numeric_limits<double>::infinity();

  bool operator==(const Camera&) const = default;
};

// KHR_lights_punctual.
struct PunctualLight {
  enum class Kind : uint8_t { kPoint, kSpot, kDirectional };

  Kind kind = Kind::kPoint;
  glm::vec3 intensity{0};  // Radiant intensity, or irradiance for a directional light.
  glm::dvec3 position{0};
  glm::vec3 direction{0, 0, -1};  // The way the light travels; of unit length.
  float range = 0;                // Zero for no limit.
  float inner_cone_angle = 0;
  float outer_cone_angle = 0;

  bool operator==(const PunctualLight&) const = default;
};

// Vertices that stand in for a mesh's own, from a pipeline that bakes its deformations.
struct BakedVertices {
  std::vector<glm::vec3> positions;
  std::vector<glm::vec3> normals;  // Empty for flat shading.

  bool operator==(const BakedVertices&) const = default;
};

struct ObjectState {
  bool visible = true;
  uint32_t material = 0;  // Into FrameState::materials.
  glm::dmat4 to_world{1};
  std::vector<float> morph_weights;
  // For a skinned mesh: from its bind pose to the world, for each joint, in place of `to_world`.
  std::shared_ptr<const std::vector<glm::dmat4>> joints;
  std::shared_ptr<const BakedVertices> baked;
};

struct FrameState {
  Camera camera;
  std::vector<ObjectState> objects;  // One for each of Scene::objects.
  std::vector<Material> materials;
  std::vector<PunctualLight> lights;  // Those that shine.
};

}  // namespace residua
