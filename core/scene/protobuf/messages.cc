#include "core/scene/protobuf/messages.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <numbers>

#include "core/scene/check.h"
#include "core/scene/environment_map.h"
#include "core/scene/graph/likeness.h"
#include "core/scene/material_fields.h"
#include "core/scene/protobuf/graphs.h"
#include "core/scene/texture_codecs.h"

namespace residua::protobuf {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::RepeatedField;

// An empty list leaves the vector as it is.
template <typename Number, typename Vector>
void ReadVector(const char* what, const RepeatedField<Number>& numbers, Vector& vector) {
  if (!numbers.empty() && numbers.size() != Vector::length()) {
    Refuse(what, " has ", numbers.size(), " numbers, not ", Vector::length());
  }
  std::ranges::copy(numbers, &vector[0]);
}

template <typename Number, typename Vector>
void WriteVector(const Vector& vector, RepeatedField<Number>* numbers) {
  for (int i = 0; i < Vector::length(); ++i) numbers->Add(vector[i]);
}

// A message's enum has UNSPECIFIED, and then the same values as ours.
template <typename Ours>
Ours ReadEnum(const char* what, int value, int count = 3) {
  if (value < 0 || value > count) Refuse(what, " is ", value, ", which this version does not know");
  return static_cast<Ours>(std::max(value - 1, 0));
}

template <typename Theirs, typename Ours>
Theirs WriteEnum(Ours value) {
  return static_cast<Theirs>(static_cast<int>(value) + 1);
}

TextureRef ReadTexture(const v1::SceneTexture& message) {
  constexpr uint32_t kLargest = std::numeric_limits<int>::max();
  TextureRef texture{.image = static_cast<int>(std::min(message.image(), kLargest)),
                     .uv_set = static_cast<int>(std::min(message.uv_set(), kLargest)),
                     .wrap_s = ReadEnum<Wrap>("wrap_s", message.wrap_s()),
                     .wrap_t = ReadEnum<Wrap>("wrap_t", message.wrap_t()),
                     .nearest = message.nearest(),
                     .rotation = message.rotation()};
  ReadVector("a texture's offset", message.offset(), texture.offset);
  ReadVector("a texture's scale", message.scale(), texture.scale);
  return texture;
}

void WriteTexture(const TextureRef& texture, v1::SceneTexture& message) {
  message.set_image(texture.image);
  message.set_uv_set(texture.uv_set);
  message.set_wrap_s(WriteEnum<v1::SceneTexture::Wrap>(texture.wrap_s));
  message.set_wrap_t(WriteEnum<v1::SceneTexture::Wrap>(texture.wrap_t));
  message.set_nearest(texture.nearest);
  WriteVector(texture.offset, message.mutable_offset());
  message.set_rotation(texture.rotation);
  WriteVector(texture.scale, message.mutable_scale());
}

const FieldDescriptor* MaterialField(const char* name) {
  return v1::SceneMaterial::descriptor()->FindFieldByName(name);
}

void ReadNumbers(const v1::SceneMaterial& message, const char* name, std::span<float> values) {
  const auto& access = *v1::SceneMaterial::GetReflection();
  const FieldDescriptor* field = MaterialField(name);
  if (!field->is_repeated()) {
    if (access.HasField(message, field)) values[0] = access.GetFloat(message, field);
    return;
  }
  const int count = access.FieldSize(message, field);
  if (count != 0 && (count < 3 || count > std::ssize(values))) {
    Refuse(name, " has ", count, " numbers, not ", values.size());
  }
  for (int i = 0; i < count; ++i) values[i] = access.GetRepeatedFloat(message, field, i);
}

}  // namespace

TextureImage FromMessage(const v1::SceneImage& message) {
  if (message.has_encoded()) return DecodeTexture(message.encoded());
  CheckImageSize(message.width(), message.height());
  return {static_cast<int>(message.width()), static_cast<int>(message.height()),
          Unpack<uint8_t>("rgba8", message.rgba8()), Unpack<uint16_t>("rgba16", message.rgba16()),
          Unpack<float>("rgba_float", message.rgba_float())};
}

v1::SceneImage ToMessage(const TextureImage& image) {
  v1::SceneImage message;
  message.set_width(image.width);
  message.set_height(image.height);
  if (!image.rgba8.empty()) message.set_rgba8(Pack(image.rgba8));
  if (!image.rgba16.empty()) message.set_rgba16(Pack(image.rgba16));
  if (!image.rgba_float.empty()) message.set_rgba_float(Pack(image.rgba_float));
  return message;
}

Material FromMessage(const v1::SceneMaterial& message) {
  Material material;
  material.name = Printable(message.name());
  material.alpha_mode = ReadEnum<AlphaMode>("alpha_mode", message.alpha_mode());
  material.double_sided = message.double_sided();
  material.unlit = message.unlit();
  for (const NumberField& field : NumberFields()) {
    ReadNumbers(message, field.name, field.In(material));
  }
  const auto& access = *v1::SceneMaterial::GetReflection();
  for (const TextureField& field : TextureFields()) {
    const FieldDescriptor* slot = MaterialField(field.name);
    if (!access.HasField(message, slot)) continue;
    material.*field.member =
        ReadTexture(static_cast<const v1::SceneTexture&>(access.GetMessage(message, slot)));
  }
  if (!message.has_graph()) return material;
  if (material != Material{.name = material.name}) Refuse("it has a graph, and other values too");
  return MaterialOf(material.name, FromMessage(message.graph()));
}

v1::SceneMaterial ToMessage(const Material& material) {
  const Material defaults;
  v1::SceneMaterial message;
  message.set_name(Printable(material.name));
  if (material.graph) {
    *message.mutable_graph() = ToMessage(*material.graph);
    return message;
  }
  message.set_alpha_mode(WriteEnum<v1::SceneMaterial::AlphaMode>(material.alpha_mode));
  message.set_double_sided(material.double_sided);
  message.set_unlit(material.unlit);
  const auto& access = *v1::SceneMaterial::GetReflection();
  for (const NumberField& field : NumberFields()) {
    if (std::ranges::equal(field.In(material), field.In(defaults))) continue;
    const FieldDescriptor* slot = MaterialField(field.name);
    for (const float value : field.In(material)) {
      if (slot->is_repeated()) {
        access.AddFloat(&message, slot, value);
      } else {
        access.SetFloat(&message, slot, value);
      }
    }
  }
  for (const TextureField& field : TextureFields()) {
    if (!(material.*field.member)) continue;
    auto* slot = access.MutableMessage(&message, MaterialField(field.name));
    WriteTexture(material.*field.member, static_cast<v1::SceneTexture&>(*slot));
  }
  return message;
}

std::vector<glm::dmat4> FromMessage(const v1::SceneSkin& message) {
  std::vector<glm::dmat4> joints = Unpack<glm::dmat4>("joint_matrices", message.joint_matrices());
  for (glm::dmat4& joint : joints) joint = glm::transpose(joint);
  return joints;
}

v1::SceneSkin ToMessage(const std::vector<glm::dmat4>& joints) {
  std::vector<glm::dmat4> by_rows = joints;
  for (glm::dmat4& joint : by_rows) joint = glm::transpose(joint);
  v1::SceneSkin message;
  message.set_joint_matrices(Pack(by_rows));
  return message;
}

Visibility FromMessage(const v1::SceneVisibility& message) {
  const auto bit = [](bool set, uint8_t kind) { return set ? kind : 0; };
  return {.hidden_from =
              static_cast<uint8_t>(bit(message.hidden_from_camera(), RayKind::kCamera) |
                                   bit(message.hidden_from_diffuse(), RayKind::kDiffuse) |
                                   bit(message.hidden_from_glossy(), RayKind::kGlossy) |
                                   bit(message.hidden_from_transmission(), RayKind::kTransmission) |
                                   bit(message.hidden_from_volume(), RayKind::kVolume) |
                                   bit(message.no_shadow(), RayKind::kShadow)),
          .holdout = message.holdout(),
          .link = message.link(),
          .unlit_by = message.unlit_by(),
          .no_shadow_for = message.no_shadow_for()};
}

v1::SceneVisibility ToMessage(const Visibility& visibility) {
  const auto hides = [&](uint8_t kind) { return (visibility.hidden_from & kind) != 0; };
  v1::SceneVisibility message;
  message.set_hidden_from_camera(hides(RayKind::kCamera));
  message.set_hidden_from_diffuse(hides(RayKind::kDiffuse));
  message.set_hidden_from_glossy(hides(RayKind::kGlossy));
  message.set_hidden_from_transmission(hides(RayKind::kTransmission));
  message.set_hidden_from_volume(hides(RayKind::kVolume));
  message.set_no_shadow(hides(RayKind::kShadow));
  message.set_holdout(visibility.holdout);
  message.set_link(visibility.link);
  message.set_unlit_by(visibility.unlit_by);
  message.set_no_shadow_for(visibility.no_shadow_for);
  return message;
}

PunctualLight FromMessage(const v1::SceneLight& message) {
  PunctualLight light;
  light.kind = ReadEnum<PunctualLight::Kind>("kind", message.kind(), v1::SceneLight::Kind_MAX);
  ReadVector("intensity", message.intensity(), light.intensity);
  ReadVector("position", message.position(), light.position);
  ReadVector("direction", message.direction(), light.direction);
  ReadVector("right", message.right(), light.right);
  for (glm::vec3* axis : {&light.direction, &light.right}) {
    const float length = glm::length(*axis);
    if (length > 0 && std::abs(length - 1) > 1e-6F) *axis /= length;
  }
  light.range = message.range();
  light.inner_cone_angle = message.inner_cone_angle();
  if (light.kind == PunctualLight::Kind::kSpot) {
    light.outer_cone_angle = std::numbers::pi_v<float> / 4;
  }
  if (message.has_outer_cone_angle()) light.outer_cone_angle = message.outer_cone_angle();
  ReadVector("half_size", message.half_size(), light.half_size);
  ReadVector("cone_stretch", message.cone_stretch(), light.cone_stretch);
  if (message.has_spread()) light.spread = message.spread();
  light.radius = message.radius();
  light.soft_falloff = message.soft_falloff();
  light.smooth_cone = message.smooth_cone();
  light.angular_radius = message.angular_radius();
  light.only_sampled = message.only_sampled();
  light.visibility = FromMessage(message.visibility());
  if (message.has_graph()) light.graph = FromMessage(message.graph());
  return light;
}

v1::SceneLight ToMessage(const PunctualLight& light) {
  v1::SceneLight message;
  message.set_kind(WriteEnum<v1::SceneLight::Kind>(light.kind));
  WriteVector(light.intensity, message.mutable_intensity());
  WriteVector(light.position, message.mutable_position());
  WriteVector(light.direction, message.mutable_direction());
  message.set_range(light.range);
  message.set_inner_cone_angle(light.inner_cone_angle);
  message.set_outer_cone_angle(light.outer_cone_angle);
  if (light.is_gltf()) return message;
  WriteVector(light.right, message.mutable_right());
  WriteVector(light.half_size, message.mutable_half_size());
  WriteVector(light.cone_stretch, message.mutable_cone_stretch());
  message.set_spread(light.spread);
  message.set_radius(light.radius);
  message.set_soft_falloff(light.soft_falloff);
  message.set_smooth_cone(light.smooth_cone);
  message.set_angular_radius(light.angular_radius);
  message.set_only_sampled(light.only_sampled);
  *message.mutable_visibility() = ToMessage(light.visibility);
  if (light.graph) *message.mutable_graph() = ToMessage(*light.graph);
  return message;
}

Camera FromMessage(const v1::SceneCamera& message) {
  Camera camera;
  if (!message.transform().empty()) camera.to_world = FromMessage(message.transform());
  camera.orthographic = message.has_half_height();
  if (message.has_half_height()) camera.half_height = message.half_height();
  if (message.has_yfov()) camera.yfov = message.yfov();
  camera.aspect_ratio = message.aspect_ratio();
  camera.aperture_radius = message.aperture_radius();
  if (message.has_focus_distance()) camera.focus_distance = message.focus_distance();
  camera.clip_near = message.clip_near();
  if (message.has_clip_far()) camera.clip_far = message.clip_far();
  ReadVector("shift", message.shift(), camera.shift);
  if (message.has_pixel_aspect()) camera.pixel_aspect = message.pixel_aspect();
  camera.aperture_blades = static_cast<int>(message.aperture_blades());
  camera.aperture_rotation = message.aperture_rotation();
  if (message.has_aperture_ratio()) camera.aperture_ratio = message.aperture_ratio();
  if (message.has_exposure()) camera.exposure = message.exposure();
  return camera;
}

v1::SceneCamera ToMessage(const Camera& camera) {
  v1::SceneCamera message;
  *message.mutable_transform() = ToMessage(camera.to_world);
  if (camera.orthographic) {
    message.set_half_height(camera.half_height);
  } else {
    message.set_yfov(camera.yfov);
  }
  message.set_aspect_ratio(camera.aspect_ratio);
  message.set_aperture_radius(camera.aperture_radius);
  message.set_focus_distance(camera.focus_distance);
  message.set_clip_near(camera.clip_near);
  if (std::isfinite(camera.clip_far)) message.set_clip_far(camera.clip_far);
  if (camera.is_gltf()) return message;
  WriteVector(camera.shift, message.mutable_shift());
  message.set_pixel_aspect(camera.pixel_aspect);
  message.set_aperture_blades(camera.aperture_blades);
  message.set_aperture_rotation(camera.aperture_rotation);
  message.set_aperture_ratio(camera.aperture_ratio);
  message.set_exposure(camera.exposure);
  return message;
}

Environment FromMessage(const v1::SceneEnvironment& message) {
  Environment environment{.color = glm::vec3(1)};
  if (message.has_encoded()) environment = DecodeEnvironmentMap(message.encoded());
  if (message.has_rgb()) {
    CheckImageSize(message.width(), message.height());
    environment.width = static_cast<int>(message.width());
    environment.height = static_cast<int>(message.height());
    environment.map = Unpack<glm::vec3>("rgb", message.rgb());
  }
  ReadVector("color", message.color(), environment.color);
  return environment;
}

v1::SceneEnvironment ToMessage(const Environment& environment) {
  v1::SceneEnvironment message;
  WriteVector(environment.color, message.mutable_color());
  if (!environment.map.empty()) message.set_rgb(Pack(environment.map));
  message.set_width(environment.width);
  message.set_height(environment.height);
  return message;
}

glm::dmat4 FromMessage(const Doubles& transform) {
  if (transform.size() != 12 && transform.size() != 16) {
    Refuse("transform has ", transform.size(), " numbers, not 12 or 16");
  }
  glm::dmat4 matrix(1);
  for (int i = 0; i < transform.size(); ++i) matrix[i % 4][i / 4] = transform[i];
  return matrix;
}

Doubles ToMessage(const glm::dmat4& transform) {
  Doubles numbers;
  for (int i = 0; i < 12; ++i) numbers.Add(transform[i % 4][i / 4]);
  return numbers;
}

}  // namespace residua::protobuf
