#include "core/scene/interpolation.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <glm/gtc/quaternion.hpp>
#include <map>

#include "core/scene/graph/likeness.h"
#include "core/scene/material_fields.h"
#include "core/scene/pose.h"

namespace residua {
namespace {

using JointMatrices = std::vector<glm::dmat4>;

// An infinite number has no halfway point, and holds.
template <typename Number>
void MoveNumber(Number& from, Number to, double t) {
  if (std::isfinite(from) && std::isfinite(to)) from += static_cast<Number>(t * (to - from));
}

template <typename Vector>
void MoveVector(Vector& from, const Vector& to, double t) {
  for (int i = 0; i < Vector::length(); ++i) MoveNumber(from[i], to[i], t);
}

// Each transform is split as M = T R S, where R is a rotation and S holds the scale and shear:
//   M(t) = lerp(T0, T1, t) slerp(R0, R1, t) lerp(S0, S1, t)
void MoveTransform(glm::dmat4& from, const glm::dmat4& to, double t) {
  MoveVector(from[3], to[3], t);
  const glm::dmat3 a(from);
  const glm::dmat3 b(to);
  if (a == b) return;
  const glm::dmat3 turn_a(WithoutScale(from));
  const glm::dmat3 turn_b(WithoutScale(to));
  const glm::dmat3 stretch = (1 - t) * glm::transpose(turn_a) * a + t * glm::transpose(turn_b) * b;
  const glm::dquat turn = glm::slerp(glm::quat_cast(turn_a), glm::quat_cast(turn_b), t);
  const glm::dmat3 linear = glm::mat3_cast(glm::normalize(turn)) * stretch;
  for (int axis = 0; axis < 3; ++axis) from[axis] = {linear[axis], 0};
}

void MoveCamera(Camera& from, const Camera& to, double t) {
  if (from.orthographic != to.orthographic) return;
  MoveTransform(from.to_world, to.to_world, t);
  for (double Camera::*number :
       {&Camera::yfov, &Camera::half_height, &Camera::aperture_radius, &Camera::focus_distance,
        &Camera::clip_near, &Camera::clip_far, &Camera::aperture_rotation, &Camera::aperture_ratio,
        &Camera::exposure}) {
    MoveNumber(from.*number, to.*number, t);
  }
  MoveVector(from.shift, to.shift, t);
  from.clip_far = std::max(from.clip_far, from.clip_near);
}

// A graph whose links or options change holds.
void MoveGraph(SharedGraph& from, const SharedGraph& to, double t) {
  if (!from || !to || from == to || from->nodes.size() != to->nodes.size()) return;
  Graph moved = *from;
  for (size_t i = 0; i < moved.nodes.size(); ++i) {
    Node& node = moved.nodes[i];
    const Node& next = to->nodes[i];
    if (node.type != next.type || node.options != next.options) return;
    for (size_t k = 0; k < node.inputs.size(); ++k) {
      NodeInput& input = node.inputs[k];
      if (input.node != next.inputs[k].node || input.output != next.inputs[k].output) return;
      if (node.type->inputs[k].type == SocketType::kIndex) continue;
      MoveVector(input.value, next.inputs[k].value, t);
    }
    if (node.table.size() != next.table.size() || !node.images.empty()) continue;
    for (size_t k = 0; k < node.table.size(); ++k) MoveVector(node.table[k], next.table[k], t);
  }
  from = SharedGraph(std::move(moved));
}

// A light that is switched on or off may have no place while it is off, so it does not travel.
void MoveLight(PunctualLight& from, const PunctualLight& to, double t) {
  if (from.intensity == glm::vec3(0) || to.intensity == glm::vec3(0) || from.kind != to.kind)
    return;
  MoveVector(from.intensity, to.intensity, t);
  MoveGraph(from.graph, to.graph, t);
  MoveVector(from.position, to.position, t);
  MoveNumber(from.inner_cone_angle, to.inner_cone_angle, t);
  MoveNumber(from.outer_cone_angle, to.outer_cone_angle, t);
  if (from.range > 0 && to.range > 0) MoveNumber(from.range, to.range, t);
  if (from.direction != to.direction && glm::dot(from.direction, to.direction) > -0.999F) {
    MoveVector(from.direction, to.direction, t);
    from.direction = glm::normalize(from.direction);
  }
  MoveVector(from.half_size, to.half_size, t);
  MoveVector(from.cone_stretch, to.cone_stretch, t);
  MoveNumber(from.spread, to.spread, t);
  if (from.range == 0) MoveNumber(from.radius, to.radius, t);
  if (from.range == 0) MoveNumber(from.angular_radius, to.angular_radius, t);
  if (from.right != glm::vec3(0) && (from.right != to.right || from.direction != to.direction)) {
    MoveVector(from.right, to.right, t);
    from.right -= from.direction * glm::dot(from.direction, from.right);
    from.right = glm::length(from.right) > 1e-3F ? glm::normalize(from.right) : glm::vec3(0);
  }
}

void MoveMaterial(Material& from, const Material& to, double t) {
  if (from.graph || to.graph) {
    if (!from.graph || from.graph == to.graph) return;
    MoveGraph(from.graph, to.graph, t);
    from = MaterialOf(from.name, from.graph);
    return;
  }
  for (const NumberField& field : NumberFields()) {
    const std::span<float> numbers = field.In(from);
    for (size_t i = 0; i < numbers.size(); ++i) MoveNumber(numbers[i], field.In(to)[i], t);
  }
  for (const TextureField& field : TextureFields()) {
    TextureRef& texture = from.*field.member;
    const TextureRef& next = to.*field.member;
    if (texture.image != next.image) continue;
    MoveVector(texture.offset, next.offset, t);
    MoveNumber(texture.rotation, next.rotation, t);
    MoveVector(texture.scale, next.scale, t);
  }
}

BakedVertices MovedVertices(BakedVertices from, const BakedVertices& to, double t) {
  for (const auto array : {&BakedVertices::positions, &BakedVertices::normals}) {
    if ((from.*array).size() != (to.*array).size()) continue;
    for (size_t v = 0; v < (to.*array).size(); ++v) MoveVector((from.*array)[v], (to.*array)[v], t);
  }
  return from;
}

// Moves objects, and each skin once however many of them share it.
class ObjectMover {
 public:
  explicit ObjectMover(double t) : t_(t) {}

  void Move(ObjectState& from, const ObjectState& to) {
    if (!from.visible || !to.visible) return;
    MoveTransform(from.to_world, to.to_world, t_);
    std::vector<float>& weights = from.morph_weights;
    weights.resize(std::max(weights.size(), to.morph_weights.size()));
    for (size_t i = 0; i < weights.size(); ++i) {
      MoveNumber(weights[i], i < to.morph_weights.size() ? to.morph_weights[i] : 0, t_);
    }
    if (from.baked && to.baked && from.baked != to.baked) {
      from.baked = std::make_shared<const BakedVertices>(MovedVertices(*from.baked, *to.baked, t_));
    }
    if (from.joints && to.joints && from.joints != to.joints &&
        from.joints->size() == to.joints->size()) {
      from.joints = MovedSkin(from.joints, to.joints);
    }
  }

 private:
  using SkinPose = std::shared_ptr<const JointMatrices>;

  SkinPose MovedSkin(const SkinPose& from, const SkinPose& to) {
    SkinPose& moved = skins_[{from, to}];
    if (moved) return moved;
    JointMatrices joints = *from;
    for (size_t i = 0; i < joints.size(); ++i) MoveTransform(joints[i], (*to)[i], t_);
    return moved = std::make_shared<const JointMatrices>(std::move(joints));
  }

  double t_;
  std::map<std::pair<SkinPose, SkinPose>, SkinPose> skins_;
};

}  // namespace

FrameState Interpolate(FrameState from, const FrameState& to, double t) {
  MoveCamera(from.camera, to.camera, t);
  MoveGraph(from.world, to.world, t);
  ObjectMover mover(t);
  for (size_t i = 0; i < from.objects.size(); ++i) mover.Move(from.objects[i], to.objects[i]);
  if (from.materials.size() == to.materials.size()) {
    for (size_t i = 0; i < to.materials.size(); ++i)
      MoveMaterial(from.materials[i], to.materials[i], t);
  }
  if (from.lights.size() == to.lights.size()) {
    for (size_t i = 0; i < to.lights.size(); ++i) MoveLight(from.lights[i], to.lights[i], t);
  }
  return from;
}

}  // namespace residua
