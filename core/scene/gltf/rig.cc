#include "core/scene/gltf/rig.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <glm/gtc/quaternion.hpp>
#include <numbers>

#include "core/scene/limits.h"
#include "core/scene/pose.h"

namespace residua::gltf {
namespace {

Camera PlaceCamera(const CameraValues& values, const glm::dmat4& to_world) {
  constexpr double kNarrowest = 1e-9;
  Camera camera;
  camera.to_world = WithoutScale(to_world);
  camera.orthographic = values.orthographic;
  // The file's own values have been checked, but a spline may overshoot.
  if (values.orthographic) {
    camera.half_height = std::max(std::abs(values.ymag), kNarrowest);
    camera.aspect_ratio = std::abs(values.xmag) / camera.half_height;
  } else {
    camera.yfov = std::clamp(values.yfov, kNarrowest, std::numbers::pi - 1e-5);
    camera.aspect_ratio = std::max(values.aspect_ratio, 0.0);
  }
  camera.clip_near = std::clamp(values.znear, 0.0, limits::kCoordinate);
  camera.clip_far = std::max(values.zfar, camera.clip_near);
  return camera;
}

// What has no effect on a kind of light keeps its default, so that it never counts as a change.
PunctualLight PlaceLight(const LightValues& values, const glm::dmat4& to_world, double scale) {
  PunctualLight light;
  light.kind = values.kind;
  light.intensity = glm::max(values.color, 0.0) * std::max(values.intensity, 0.0) * scale;
  if (light.kind != PunctualLight::Kind::kDirectional) {
    light.position = to_world[3];
    light.range = static_cast<float>(std::clamp(values.range, 0.0, 1e30));
  }
  if (light.kind != PunctualLight::Kind::kPoint) light.direction = -WithoutScale(to_world)[2];
  if (light.kind == PunctualLight::Kind::kSpot) {
    const double outer = std::clamp(values.outer_cone_angle, 0.0, std::numbers::pi / 2);
    light.outer_cone_angle = static_cast<float>(outer);
    light.inner_cone_angle = static_cast<float>(std::clamp(values.inner_cone_angle, 0.0, outer));
  }
  return light;
}

std::shared_ptr<const std::vector<glm::dmat4>> PoseSkin(const Rig::Skin& skin,
                                                        const std::vector<glm::dmat4>& to_world) {
  auto joints = std::make_shared<std::vector<glm::dmat4>>(skin.joints.size());
  for (size_t i = 0; i < joints->size(); ++i) {
    (*joints)[i] = to_world[skin.joints[i]] * skin.inverse_bind_matrices[i];
  }
  return joints;
}

}  // namespace

glm::dmat4 MatrixOf(const NodeValues& node) {
  const glm::dvec4& q = node.rotation;
  // glm makes a quaternion of length zero into the identity.
  glm::dmat4 matrix = glm::mat4_cast(glm::normalize(glm::dquat(q.w, q.x, q.y, q.z)));
  for (int axis = 0; axis < 3; ++axis) matrix[axis] *= node.scale[axis];
  matrix[3] = {node.translation, 1};
  return matrix;
}

FrameState Rig::StateAt(double frame) const {
  Values values = rest;
  std::vector<double> sample;
  for (const Channel& channel : channels) {
    sample.resize(channel.track.width());
    channel.track.Sample(frame, fps, sample);
    channel.set(sample, values);
  }

  std::vector<glm::dmat4> to_world(nodes.size());
  for (const size_t i : parents_first) {
    const Node& node = nodes[i];
    to_world[i] = node.matrix ? *node.matrix : MatrixOf(values.nodes[i]);
    if (!node.parent) continue;
    to_world[i] = to_world[*node.parent] * to_world[i];
    values.nodes[i].visible &= values.nodes[*node.parent].visible;
  }

  FrameState state;
  std::vector<std::shared_ptr<const std::vector<glm::dmat4>>> posed_skins(skins.size());
  state.objects.reserve(parts.size());
  for (const Part& part : parts) {
    ObjectState& object = state.objects.emplace_back();
    object.visible = values.nodes[part.node].visible;
    object.material = part.material;
    object.morph_weights = values.nodes[part.node].weights;
    if (part.skin) {
      // The transform of a skinned mesh's own node does not count.
      auto& joints = posed_skins[*part.skin];
      if (!joints) joints = PoseSkin(skins[*part.skin], to_world);
      object.joints = joints;
    } else {
      object.to_world = to_world[part.node];
      if (part.instance) object.to_world *= instances[*part.instance];
    }
  }
  for (uint32_t i = 0; i < lights.size(); ++i) {
    const Mount& mount = lights[i];
    PunctualLight light = PlaceLight(values.lights[mount.index], to_world[mount.node], light_scale);
    light.number = {i};
    if (values.nodes[mount.node].visible && light.intensity != glm::vec3(0)) {
      state.lights.push_back(light);
    }
  }
  if (camera) state.camera = PlaceCamera(values.cameras[camera->index], to_world[camera->node]);
  state.materials = std::move(values.materials);
  return state;
}

}  // namespace residua::gltf
