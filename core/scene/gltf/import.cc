#include "core/scene/gltf/import.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "absl/strings/numbers.h"
#include "core/scene/check.h"
#include "core/scene/gltf/animation.h"
#include "core/scene/gltf/materials.h"
#include "core/scene/gltf/nodes.h"
#include "core/scene/gltf/primitive.h"
#include "core/scene/limits.h"
#include "core/scene/refusal.h"
#include "core/scene/tangents.h"

namespace residua::gltf {
namespace {

constexpr const char* kLights = "extensions/KHR_lights_punctual/lights";
constexpr const char* kAllClips = "all";
constexpr double kLumensPerWatt = 683;

// Puts " #2", " #3" and so on after repeated names.
void MakeUnique(std::vector<std::string>& names) {
  std::map<std::string, int> uses;
  for (std::string& name : names) {
    while (uses[name]++ > 0) name = absl::StrCat(name, " #", uses[name]);
  }
}

// By name, or else by number from zero.
size_t Choose(const char* kind, const std::string& wanted, const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, wanted);
  if (found != names.end()) return found - names.begin();
  if (size_t number = 0; absl::SimpleAtoi(wanted, &number) && number < names.size()) return number;
  constexpr size_t kMostToList = 20;
  std::string list = names.empty() ? "none" : Quoted(names[0]);
  for (size_t i = 1; i < std::min(names.size(), kMostToList); ++i) list += ", " + Quoted(names[i]);
  Refuse("there is no ", kind, " ", Quoted(wanted), ". The file has ", list,
         names.size() > kMostToList ? " and more." : ".");
}

class Importer {
 public:
  Importer(std::string bytes, const FileReader& read, v1::RenderSettings& settings)
      : settings_(settings),
        asset_(std::move(bytes), read, imported_.info.notices),
        needs_(asset_, RootsOfScene(asset_)),
        materials_(asset_) {}

  ImportedShot Run() && {
    rig_.fps = settings_.fps();
    if (settings_.light_units() == v1::LIGHT_UNITS_PHOTOMETRIC) {
      rig_.light_scale = 1 / kLumensPerWatt;
    }
    ReadNodes(asset_, needs_, rig_);
    std::vector<size_t> nodes;
    for (size_t node = 0; node < rig_.nodes.size(); ++node) {
      if (needs_.nodes_in_scene[node]) nodes.push_back(node);
    }
    MountCamera(nodes);
    MountLights(nodes);
    rig_.rest.materials.resize(asset_["materials"].size() + 1);
    rig_.rest.materials.back().name = "default";
    CheckDeclaredTriangles(nodes);
    for (const size_t node : nodes) AddObjects(node);
    CheckSceneSize(imported_.scene);
    AddAnimation();
    AddTangents();
    imported_.scene.images = materials_.DecodeImages();
    imported_.hidden_work = rig_.nodes.size() + rig_.channels.size();
    imported_.has_camera = rig_.camera.has_value();
    imported_.state_at = [rig = std::make_shared<const Rig>(std::move(rig_))](double frame) {
      return rig->StateAt(frame);
    };
    return std::move(imported_);
  }

 private:
  // A primitive that has been read.
  struct Piece {
    uint32_t mesh;
    uint32_t material;
    size_t joints_needed;
  };

  // Its node's name, which is the one that an artist sees, or else its own.
  std::string NameOf(const Rig::Mount& mount, const Json& array, const char* kind) const {
    const std::string name = Printable(asset_["nodes"].Element(mount.node)["name"].String(""));
    return name.empty() ? array.NameOf(kind, mount.index) : name;
  }

  void MountCamera(const std::vector<size_t>& nodes) {
    const Json cameras = asset_["cameras"];
    std::vector<Rig::Mount> mounts = MountsOf(nodes, "camera", cameras);
    std::ranges::stable_sort(mounts, {}, &Rig::Mount::index);

    std::vector<std::string>& names = imported_.info.cameras;
    std::string wanted = settings_.camera();
    for (const Rig::Mount& mount : mounts) names.push_back(NameOf(mount, cameras, "camera"));
    MakeUnique(names);
    for (size_t i = 0; i < mounts.size(); ++i) {
      if (wanted == cameras.NameOf("camera", mounts[i].index) &&
          std::ranges::find(names, wanted) == names.end()) {
        wanted = names[i];
      }
    }
    if (!mounts.empty() || !wanted.empty()) {
      const size_t chosen = wanted.empty() ? 0 : Choose("camera", wanted, names);
      rig_.camera = mounts[chosen];
      settings_.set_camera(names[chosen]);
    }
    rig_.rest.cameras.resize(cameras.size());
    for (size_t i = 0; i < cameras.size(); ++i) {
      asset_.ExcusingUnless(rig_.camera && rig_.camera->index == i, [&] {
        rig_.rest.cameras[i] = ReadCamera(asset_, cameras.Item("camera", i));
      });
    }
  }

  void MountLights(const std::vector<size_t>& nodes) {
    const Json lights = asset_[kLights];
    rig_.lights = MountsOf(nodes, "extensions/KHR_lights_punctual/light", lights);
    std::vector<bool> mounted(lights.size());
    for (const Rig::Mount& mount : rig_.lights) {
      mounted[mount.index] = true;
      imported_.scene.light_names.push_back(NameOf(mount, lights, "light"));
    }
    rig_.rest.lights.resize(lights.size());
    for (size_t i = 0; i < lights.size(); ++i) {
      asset_.ExcusingUnless(
          mounted[i], [&] { rig_.rest.lights[i] = ReadLight(asset_, lights.Item("light", i)); });
    }
  }

  std::vector<Rig::Mount> MountsOf(const std::vector<size_t>& nodes, const char* path,
                                   const Json& array) const {
    std::vector<Rig::Mount> mounts;
    for (const size_t node : nodes) {
      if (const Json index = asset_["nodes"].Item("node", node)[path]) {
        mounts.push_back({node, index.IndexInto(array)});
      }
    }
    return mounts;
  }

  // Refuses too large a scene before any of it is read.
  void CheckDeclaredTriangles(const std::vector<size_t>& nodes) const {
    const Json meshes = asset_["meshes"];
    std::set<size_t> seen;
    uint64_t triangles = 0;
    for (const Rig::Mount& mount : MountsOf(nodes, "mesh", meshes)) {
      if (!seen.insert(mount.index).second) continue;
      const Json mesh = meshes.Item("mesh", mount.index);
      for (const Json& primitive : mesh["primitives"].Elements()) {
        triangles += DeclaredTriangles(asset_, primitive);
        if (triangles <= limits::kTriangles) continue;
        mesh.Fail(absl::StrCat("brings the scene to ", triangles, " triangles; the limit is ",
                               limits::kTriangles));
      }
    }
  }

  uint32_t MaterialOf(const Json& primitive) {
    const Json index = primitive["material"];
    const size_t number =
        index ? index.IndexInto(asset_["materials"]) : rig_.rest.materials.size() - 1;
    Material& material = rig_.rest.materials[number];
    if (material.name.empty())
      material = materials_.Read(number, needs_.keyed_materials.contains(number));
    return static_cast<uint32_t>(number);
  }

  const std::vector<Piece>& PiecesOf(size_t index, size_t morph_targets) {
    const auto [entry, is_new] = pieces_.try_emplace(index);
    if (!is_new) return entry->second;
    std::vector<Mesh>& meshes = imported_.scene.meshes;
    for (const Json& primitive : asset_["meshes"].Item("mesh", index)["primitives"].Elements()) {
      if (!HasSurface(asset_, primitive)) continue;
      const uint32_t material = MaterialOf(primitive);
      std::optional<Mesh> mesh =
          ReadPrimitive(asset_, primitive,
                        {rig_.rest.materials[material], needs_.skinned_meshes.contains(index),
                         needs_.morphed_meshes.contains(index)});
      if (!mesh) continue;
      asset_.Spend(morph_targets * sizeof(MorphTarget), primitive.where());
      mesh->morph_targets.resize(morph_targets);
      entry->second.push_back(
          {static_cast<uint32_t>(meshes.size()), material, JointsNeeded(*mesh)});
      meshes.push_back(*std::move(mesh));
    }
    return entry->second;
  }

  std::optional<size_t> SkinOf(const Json& node, const Piece& piece) {
    if (!node["skin"] || piece.joints_needed == 0) return std::nullopt;
    const Json skin = asset_.Follow(node["skin"], "skins", "skin");
    const auto [entry, is_new] = skins_.try_emplace(node["skin"].Unsigned(), rig_.skins.size());
    if (is_new) rig_.skins.push_back(ReadSkin(asset_, skin));
    const size_t joints = rig_.skins[entry->second].joints.size();
    Concerning(node.where() + " with " + skin.where(),
               [&] { CheckJointCount(piece.joints_needed, joints); });
    return entry->second;
  }

  // Objects are named "node", "node/material" for a mesh of several primitives, and "node[3]" for
  // an instance.
  void AddObjects(size_t index) {
    const Json node = asset_["nodes"].Item("node", index);
    if (!node["mesh"]) return;
    const size_t mesh = node["mesh"].Unsigned();
    const size_t weights = rig_.rest.nodes[index].weights.size();
    const std::vector<Piece>& pieces = PiecesOf(mesh, weights);
    const std::vector<glm::dmat4> instances =
        ReadInstances(asset_, node["extensions/EXT_mesh_gpu_instancing/attributes"]);
    const size_t copies = std::max<size_t>(instances.size(), 1);
    std::vector<Object>& objects = imported_.scene.objects;
    if (objects.size() + copies * pieces.size() > limits::kObjects) {
      node.Fail(absl::StrCat("brings the scene past the limit of ", limits::kObjects, " objects"));
    }

    const bool unnamed = !node["name"] && asset_["meshes"].Element(mesh)["name"];
    const std::string stem =
        unnamed ? asset_["meshes"].NameOf("mesh", mesh) : asset_["nodes"].NameOf("node", index);
    for (const Piece& piece : pieces) {
      const std::string name =
          pieces.size() == 1 ? stem : stem + "/" + rig_.rest.materials[piece.material].name;
      asset_.Spend(copies * (name.size() + weights * sizeof(float)), node.where());
      Rig::Part part{index, piece.material, SkinOf(node, piece)};
      for (size_t i = 0; i < copies; ++i) {
        if (!instances.empty()) part.instance = rig_.instances.size() + i;
        objects.push_back({part.instance ? absl::StrCat(name, "[", i, "]") : name, piece.mesh});
        rig_.parts.push_back(part);
      }
    }
    if (pieces.empty()) return;
    rig_.instances.insert(rig_.instances.end(), instances.begin(), instances.end());
  }

  void AddAnimation() {
    const Json clips = asset_["animations"];
    std::vector<std::string>& names = imported_.info.animations;
    for (size_t i = 0; i < clips.size(); ++i) names.push_back(clips.NameOf("animation", i));
    MakeUnique(names);
    const std::string wanted = settings_.animation();
    if (wanted == kAllClips && std::ranges::find(names, wanted) == names.end()) {
      for (size_t i = 0; i < clips.size(); ++i)
        AddClip(asset_, needs_, clips.Item("animation", i), rig_);
    } else if (!names.empty() || !wanted.empty()) {
      const size_t chosen = wanted.empty() ? 0 : Choose("animation", wanted, names);
      AddClip(asset_, needs_, clips.Item("animation", chosen), rig_);
      settings_.set_animation(names[chosen]);
    }
    if (wanted.empty() && names.size() > 1) {
      asset_.Notice(absl::StrCat("Of the file's ", names.size(), " clips, ", Quoted(names[0]),
                                 " is played. Choose with --animation NAME or --animation all."));
    }
    if (rig_.channels.empty()) return;
    double start = rig_.channels[0].track.start();
    double end = start;
    for (const Channel& channel : rig_.channels) {
      start = std::min(start, channel.track.start());
      end = std::max(end, channel.track.end());
    }
    imported_.info.first_frame = NearestFrame(start);
    imported_.info.last_frame = NearestFrame(end);
  }

  void AddTangents() {
    for (const auto& [number, pieces] : pieces_) {
      for (const Piece& piece : pieces) {
        Material material = rig_.rest.materials[piece.material];
        if (rig_.keyed_fields.contains({piece.material, "anisotropy"})) material.anisotropy = 1;
        const std::optional<int> uv_set = TangentUvSetOf(material);
        Mesh& mesh = imported_.scene.meshes[piece.mesh];
        if (!uv_set || !mesh.tangents.empty()) continue;
        SplitForTangents(*uv_set, mesh);
        GenerateTangents(*uv_set, mesh);
      }
    }
  }

  // Halves go up, whichever way their time was rounded.
  int NearestFrame(double seconds) const {
    const double frame = std::floor(seconds * rig_.fps + 0.501);
    if (std::abs(frame) > limits::kFrameNumber) {
      Refuse("the animation has a key at ", seconds, " seconds, past the limit of ",
             limits::kFrameNumber, " for frame numbers");
    }
    return static_cast<int>(frame);
  }

  v1::RenderSettings& settings_;
  ImportedShot imported_;
  Asset asset_;
  Needs needs_;
  MaterialReader materials_;
  Rig rig_;
  std::map<size_t, std::vector<Piece>> pieces_;  // By the file's mesh.
  std::map<size_t, size_t> skins_;               // From the file's numbers to the rig's.
};

}  // namespace

ImportedShot Import(std::string bytes, const FileReader& read, v1::RenderSettings& settings) {
  return Importer(std::move(bytes), read, settings).Run();
}

}  // namespace residua::gltf
