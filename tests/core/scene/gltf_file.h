// Builds small glTF files for tests.
#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <fstream>
#include <glm/glm.hpp>
#include <map>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/base/sha256.h"
#include "core/scene/diff.h"
#include "core/scene/pose.h"
#include "core/scene/shot.h"
#include "tests/fuzz/input.h"

namespace residua {

using nlohmann::json;
using Files = std::map<std::string, std::string>;
using ShotOrError = absl::StatusOr<std::shared_ptr<const Shot>>;
using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

template <typename T>
T Must(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

template <typename T>
std::string MessageOf(const absl::StatusOr<T>& result) {
  return result.ok() ? "accepted" : std::string(result.status().message());
}

template <typename T>
std::string BytesOf(const std::vector<T>& array) {
  return {reinterpret_cast<const char*>(array.data()), array.size() * sizeof(T)};
}

// tests/fuzz/run takes the files that these tests make as its seeds.
inline void SaveAsSeed(const Files& files, const std::string& shot) {
  const char* folder = std::getenv("RESIDUA_FUZZ_SEEDS");
  if (folder == nullptr) return;
  FuzzInput input;
  for (const auto& [name, bytes] : files) input[name == shot ? FuzzInput::kShot : name] = bytes;
  std::ofstream(folder + ("/" + Sha256Of(input.Join())), std::ios::binary) << input.Join();
}

inline ShotOrError LoadFrom(const Files& files, const std::string& name,
                            const v1::RenderSettings& settings = {}) {
  const auto read = [&](const std::string& wanted) -> absl::StatusOr<std::string> {
    if (!files.contains(wanted)) return absl::NotFoundError("not in the job");
    return files.at(wanted);
  };
  SaveAsSeed(files, name);
  return LoadShot(name, read, settings);
}

MATCHER_P3(IsAt, x, y, z, "") {
  const glm::dvec3 point(arg);
  *result_listener << "is at " << point.x << ", " << point.y << ", " << point.z;
  return glm::distance(point, glm::dvec3(x, y, z)) < 1e-5;
}

inline PosedMesh PoseAt(const Shot& shot, double frame, size_t object = 0) {
  const Scene& scene = shot.scene();
  return Pose(scene.meshes[scene.objects[object].mesh], shot.StateAt(frame).objects[object],
              glm::dvec3(0));
}

inline StateDiff DiffOf(const Shot& shot, int before, int after) {
  return Diff(shot.scene(), shot.StateAt(before), shot.StateAt(after));
}

// Starts as one node, "Tri", with the triangle (0, 0, 0), (1, 0, 0), (0, 1, 0) in the material
// "Oak". It has no scenes, so every node is shown.
class GltfFile {
 public:
  GltfFile() {
    doc = json::parse(R"({"asset": {"version": "2.0"}, "nodes": [{"name": "Tri", "mesh": 0}],
        "meshes": [{"name": "Shape", "primitives": [{"material": 0}]}],
        "materials": [{"name": "Oak"}]})");
    Attribute("POSITION", Floats("VEC3", {0, 0, 0, 1, 0, 0, 0, 1, 0}));
  }

  // Sets the value at a JSON pointer, from JSON text.
  GltfFile& Set(const std::string& pointer, const std::string& value) {
    doc[json::json_pointer(pointer)] = json::parse(value);
    return *this;
  }

  json& primitive() { return doc["meshes"][0]["primitives"][0]; }
  void Attribute(const char* name, int accessor) { primitive()["attributes"][name] = accessor; }

  int View(const std::string& bytes) {
    doc["bufferViews"].push_back(
        {{"buffer", 0}, {"byteOffset", binary.size()}, {"byteLength", bytes.size()}});
    binary += bytes;
    binary.resize((binary.size() + 3) / 4 * 4);
    doc["buffers"][0] = {{"uri", "data.bin"}, {"byteLength", binary.size()}};
    return static_cast<int>(doc["bufferViews"].size()) - 1;
  }

  int Accessor(const json& accessor) {
    doc["accessors"].push_back(accessor);
    return static_cast<int>(doc["accessors"].size()) - 1;
  }

  template <typename T>
  int Array(const std::string& type, const std::vector<T>& values, bool normalized = false) {
    const size_t width = type == "SCALAR" ? 1 : type == "MAT4" ? 16 : type.back() - '0';
    const int component = std::is_floating_point_v<T> ? 5126
                          : sizeof(T) == 4            ? 5125
                                           : 5118 + 2 * sizeof(T) + std::is_unsigned_v<T>;
    return Accessor({{"bufferView", View(BytesOf(values))},
                     {"componentType", component},
                     {"normalized", normalized},
                     {"type", type},
                     {"count", values.size() / width}});
  }

  int Floats(const std::string& type, const std::vector<float>& values) {
    return Array(type, values);
  }

  // Animates the property at a JSON pointer, through KHR_animation_pointer unless it is one of a
  // node's own.
  void Animate(const std::string& pointer, const std::vector<float>& times, int output,
               const char* interpolation = "LINEAR", size_t clip = 0) {
    const int input = Floats("SCALAR", times);
    json target = {{"path", "pointer"}};
    if (pointer.starts_with("/nodes/") && std::ranges::count(pointer, '/') == 3) {
      target = {{"node", std::stoi(pointer.substr(7))},
                {"path", pointer.substr(pointer.rfind('/') + 1)}};
    } else {
      target["extensions"]["KHR_animation_pointer"]["pointer"] = pointer;
    }
    json& animation = doc["animations"][clip];
    animation["channels"].push_back(
        {{"sampler", animation["samplers"].size()}, {"target", target}});
    animation["samplers"].push_back(
        {{"input", input}, {"output", output}, {"interpolation", interpolation}});
  }

  // Makes it the base colour of "Oak".
  void Texture(const std::string& uri) {
    doc["images"][0]["uri"] = uri;
    Set("/textures", R"([{"source": 0}])");
    Set("/materials/0/pbrMetallicRoughness/baseColorTexture", R"({"index": 0})");
  }

  // Vertex 0 follows node 1, vertex 1 node 2, and vertex 2 both. Node 3 is a joint that moves none.
  void Skin() {
    Set("/nodes/0/skin", "0").Set("/nodes/1", "{}").Set("/nodes/2", "{}").Set("/nodes/3", "{}");
    Set("/skins", R"([{"joints": [1, 2, 3]}])");
    Attribute("JOINTS_0", Array<uint8_t>("VEC4", {0, 2, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0}));
    Attribute("WEIGHTS_0", Floats("VEC4", {1, 0, 0, 0, 1, 0, 0, 0, 0.25, 0.75, 0, 0}));
  }

  std::string Glb() const {
    json embedded = doc;
    embedded["buffers"][0].erase("uri");
    std::string text = embedded.dump();
    text.resize((text.size() + 3) / 4 * 4, ' ');
    const auto word = [](size_t value) {
      return BytesOf<uint32_t>({static_cast<uint32_t>(value)});
    };
    return "glTF" + word(2) + word(28 + text.size() + binary.size()) + word(text.size()) + "JSON" +
           text + word(binary.size()) + word(0x004E4942) + binary;
  }

  ShotOrError TryText(const std::string& text) const {
    Files all = files;
    all.emplace("shot.gltf", text);
    all.emplace("data.bin", binary);
    return LoadFrom(all, "shot.gltf", settings);
  }
  std::shared_ptr<const Shot> Load() const { return Must(TryText(doc.dump())); }
  std::string Error() const { return MessageOf(TryText(doc.dump())); }

  json doc;
  std::string binary;
  Files files;
  v1::RenderSettings settings;
};

}  // namespace residua
