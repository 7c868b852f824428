// The parts of a scene, from and to their messages in scene.proto. Reading throws a Refusal for a
// wrong shape, and leaves the values to check.h. What is written reads back to the last bit.
#pragma once

#include <cstring>
#include <string>
#include <vector>

#include "core/scene/refusal.h"
#include "core/scene/scene.h"
#include "core/scene/state.h"
#include "residua/v1/scene.pb.h"

namespace residua::protobuf {

inline constexpr uint32_t kVersion = 2;

using Doubles = google::protobuf::RepeatedField<double>;

template <typename T>
std::vector<T> Unpack(const char* what, const std::string& bytes) {
  if (bytes.size() % sizeof(T) != 0) {
    Refuse(what, " has ", bytes.size(), " bytes, which is not a multiple of ", sizeof(T));
  }
  std::vector<T> array(bytes.size() / sizeof(T));
  if (!array.empty()) std::memcpy(static_cast<void*>(array.data()), bytes.data(), bytes.size());
  return array;
}

template <typename T>
std::string Pack(const std::vector<T>& array) {
  const auto* bytes = reinterpret_cast<const char*>(array.data());
  return {bytes, bytes + array.size() * sizeof(T)};
}

Mesh FromMessage(const v1::SceneMesh& message);
TextureImage FromMessage(const v1::SceneImage& message);
Material FromMessage(const v1::SceneMaterial& message);
std::vector<glm::dmat4> FromMessage(const v1::SceneSkin& message);
PunctualLight FromMessage(const v1::SceneLight& message);
Visibility FromMessage(const v1::SceneVisibility& message);
Camera FromMessage(const v1::SceneCamera& message);
Environment FromMessage(const v1::SceneEnvironment& message);
glm::dmat4 FromMessage(const Doubles& transform);

v1::SceneMesh ToMessage(const Mesh& mesh);
v1::SceneImage ToMessage(const TextureImage& image);
v1::SceneMaterial ToMessage(const Material& material);
v1::SceneSkin ToMessage(const std::vector<glm::dmat4>& joints);
v1::SceneLight ToMessage(const PunctualLight& light);
v1::SceneVisibility ToMessage(const Visibility& visibility);
v1::SceneCamera ToMessage(const Camera& camera);
v1::SceneEnvironment ToMessage(const Environment& environment);
Doubles ToMessage(const glm::dmat4& transform);

}  // namespace residua::protobuf
