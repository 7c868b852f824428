// A scene at one instant. Positions are in double precision, for sets far from the origin.
#pragma once

#include <cstdint>
#include <glm/mat4x4.hpp>
#include <glm/vec3.hpp>
#include <limits>
#include <memory>
#include <numbers>
#include <vector>

#include "core/scene/material.h"
#include "core/scene/scene.h"
#include "core/scene/visibility.h"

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
  // As scene.proto describes them.
  glm::dvec2 shift{0};
  double pixel_aspect = 1;
  int aperture_blades = 0;
  double aperture_rotation = 0;
  double aperture_ratio = 1;
  double exposure = 1;

  // Whether it has none of those.
  bool is_gltf() const {
    return shift == glm::dvec2(0) && pixel_aspect == 1 && aperture_blades == 0 &&
           aperture_rotation == 0 && aperture_ratio == 1 && exposure == 1;
  }

  bool operator==(const Camera&) const = default;
};

// KHR_lights_punctual, and lights with a size. scene.proto describes the fields.
// A lamp's place among all of its scene's, of which a state has only those that shine. It is no
// part of how the lamp looks, so any two are equal.
struct LampNumber {
  uint32_t value = 0;

  bool operator==(const LampNumber& /*other*/) const { return true; }
};

struct PunctualLight {
  enum class Kind : uint8_t { kPoint, kSpot, kDirectional, kRectangle, kEllipse };

  Kind kind = Kind::kPoint;
  glm::vec3 intensity{0};  // Radiant intensity, or irradiance for a directional light.
  glm::dvec3 position{0};
  glm::vec3 direction{0, 0, -1};  // The way the light travels; of unit length.
  float range = 0;                // Zero for no limit.
  float inner_cone_angle = 0;
  float outer_cone_angle = 0;

  glm::vec3 right{0};  // Of unit length and across `direction`, or zero if it does not matter.
  glm::vec2 half_size{0};
  float spread = std::numbers::pi_v<float>;
  float radius = 0;
  bool soft_falloff = false;
  bool smooth_cone = false;
  glm::vec2 cone_stretch{1};
  float angular_radius = 0;
  bool only_sampled = false;
  Visibility visibility;
  SharedGraph graph;
  LampNumber number;

  bool is_flat() const { return kind == Kind::kRectangle || kind == Kind::kEllipse; }
  bool has_size() const { return is_flat() || radius > 0 || angular_radius > 0; }
  // Whether glTF could hold it.
  bool is_gltf() const {
    return !is_flat() && *this == PunctualLight{kind,  intensity,        position,        direction,
                                                range, inner_cone_angle, outer_cone_angle};
  }

  bool operator==(const PunctualLight&) const = default;
};

// Vertices that stand in for a mesh's own, from a pipeline that bakes its deformations.
struct BakedVertices {
  std::vector<glm::vec3> positions;
  std::vector<glm::vec3> normals;  // Empty for flat shading.

  bool operator==(const BakedVertices&) const = default;
};

// A mesh that only some frames have. It has no skin and no morph targets in use.
struct StreamedMesh {
  Mesh mesh;
  glm::vec3 lower{0};  // The box around it.
  glm::vec3 upper{0};
};

struct ObjectState {
  bool visible = true;
  uint32_t material = 0;  // Into FrameState::materials.
  glm::dmat4 to_world{1};
  std::vector<float> morph_weights;
  // For a skinned mesh: from its bind pose to the world, for each joint, in place of `to_world`.
  std::shared_ptr<const std::vector<glm::dmat4>> joints;
  std::shared_ptr<const BakedVertices> baked;
  // Stands in for the object's own mesh. States that have the same mesh have the same pointer.
  std::shared_ptr<const StreamedMesh> mesh;
  Visibility visibility;
  float random = 0;  // For graphs.
};

struct FrameState {
  Camera camera;
  std::vector<ObjectState> objects;  // One for each of Scene::objects.
  std::vector<Material> materials;
  std::vector<PunctualLight> lights;  // Those that shine.
  SharedGraph world;                  // In place of Scene::environment.
};

// The mesh that an object has in a state. It lives as long as both do.
inline const Mesh& MeshOf(const Scene& scene, const FrameState& state, size_t object) {
  const auto& streamed = state.objects[object].mesh;
  return streamed ? streamed->mesh : scene.meshes[scene.objects[object].mesh];
}

}  // namespace residua
