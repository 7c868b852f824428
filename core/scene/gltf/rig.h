// A glTF scene as a machine for making states: the values that an animation can set, and the tree
// that turns them into a FrameState.
#pragma once

#include <cstdint>
#include <functional>
#include <glm/mat4x4.hpp>
#include <limits>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "core/scene/gltf/track.h"
#include "core/scene/state.h"

namespace residua::gltf {

struct NodeValues {
  glm::dvec3 translation{0};
  glm::dvec4 rotation{0, 0, 0, 1};  // A quaternion: x, y, z, w.
  glm::dvec3 scale{1};
  bool visible = true;
  std::vector<float> weights;
};

struct CameraValues {
  bool orthographic = false;
  double yfov = 0;
  double aspect_ratio = 0;
  double xmag = 0;
  double ymag = 0;
  double znear = 0;
  double zfar = std::numeric_limits<double>::infinity();
};

struct LightValues {
  PunctualLight::Kind kind = PunctualLight::Kind::kPoint;
  glm::dvec3 color{1};
  double intensity = 1;
  double range = 0;
  double inner_cone_angle = 0;
  double outer_cone_angle = 0;
};

// Indexed as in the file. The last material is the default one.
struct Values {
  std::vector<NodeValues> nodes;
  std::vector<Material> materials;
  std::vector<CameraValues> cameras;
  std::vector<LightValues> lights;
};

struct Channel {
  Track track;
  std::function<void(std::span<const double>, Values&)> set;
};

struct Rig {
  struct Node {
    std::optional<size_t> parent;
    std::optional<glm::dmat4> matrix;  // In place of translation, rotation and scale.
  };
  struct Skin {
    std::vector<size_t> joints;
    std::vector<glm::dmat4> inverse_bind_matrices;
  };
  // One for each of Scene::objects.
  struct Part {
    size_t node = 0;
    uint32_t material = 0;
    std::optional<size_t> skin;
    std::optional<size_t> instance;
  };
  // A camera or a light, and the node that carries it.
  struct Mount {
    size_t node = 0;
    size_t index = 0;
  };

  FrameState StateAt(double frame) const;

  Values rest;
  std::vector<Channel> channels;
  std::set<std::pair<size_t, std::string>> keyed_fields;  // A material, and a NumberField's name.
  double fps = 0;
  double light_scale = 1;

  std::vector<Node> nodes;
  std::vector<size_t> parents_first;
  std::vector<Skin> skins;
  std::vector<glm::dmat4> instances;
  std::vector<Part> parts;
  std::optional<Mount> camera;
  std::vector<Mount> lights;
};

glm::dmat4 MatrixOf(const NodeValues& node);

}  // namespace residua::gltf
