#include "core/scene/protobuf/read.h"

#include <google/protobuf/stubs/logging.h>

#include <algorithm>
#include <limits>
#include <optional>

#include "absl/strings/match.h"
#include "core/scene/check.h"
#include "core/scene/graph/check.h"
#include "core/scene/limits.h"
#include "core/scene/material_fields.h"
#include "core/scene/protobuf/defaults.h"
#include "core/scene/protobuf/graphs.h"
#include "core/scene/protobuf/messages.h"
#include "core/scene/protobuf/stored_parts.h"
#include "core/scene/protobuf/timelines.h"
#include "core/scene/settings.h"
#include "core/scene/tangents.h"
#include "core/scene/texture_codecs.h"

namespace residua::protobuf {
namespace {

// Calls `apply(message, index)` in the order of the indices, which must be below `count`.
template <typename Message, typename Label, typename Apply>
void ForEachChange(const google::protobuf::Map<uint32_t, Message>& changes, size_t count,
                   const Label& label, const Apply& apply) {
  std::vector<uint32_t> indices;
  for (const auto& change : changes) indices.push_back(change.first);
  std::ranges::sort(indices);
  ForEach(
      indices.size(), [&](size_t i) { return label(indices[i]); },
      [&](size_t i) {
        const uint32_t index = indices[i];
        if (index >= count) Refuse("it is out of range: there are ", count);
        apply(changes.at(index), index);
      });
}

// Sets each timeline that `changes` names to `convert(message, index)`, from `frame` on.
template <typename Message, typename T, typename Label, typename Convert>
void ApplyChanges(int frame, const google::protobuf::Map<uint32_t, Message>& changes,
                  std::vector<Timeline<T>>& timelines, const Label& label, const Convert& convert) {
  ForEachChange(changes, timelines.size(), label, [&](const Message& message, uint32_t index) {
    timelines[index].Set(frame, convert(message, index));
  });
}

std::string MaterialLabel(size_t index, const std::string& name) {
  return absl::StrCat("material ", index, name.empty() ? "" : " " + Quoted(name));
}

class SceneReader {
 public:
  SceneReader(uint64_t file_bytes, const v1::Scene& message, const FileReader& read)
      : stored_(message, read),
        budget_(limits::kUnpackedBytes + limits::kUnpackedRatio * file_bytes) {}

  ImportedShot Read(v1::Scene& message) && {
    ReadScene(message);
    ReadFirstState(message);
    int previous = std::numeric_limits<int>::min();
    for (const v1::SceneFrame& frame : message.frames()) {
      Concerning(absl::StrCat("frame ", frame.number()), [&] {
        if (frame.number() < -limits::kFrameNumber || frame.number() > limits::kFrameNumber) {
          Refuse("its number is past the limit of ", limits::kFrameNumber);
        }
        if (frame.number() <= previous) Refuse("it follows frame ", previous, ": frames must rise");
        ReadFrame(frame);
      });
      previous = frame.number();
    }
    if (!message.frames().empty()) {
      imported_.info.first_frame = message.frames(0).number();
      imported_.info.last_frame = previous;
    }
    std::vector<std::optional<int>> tangent_sets = TangentSetsOfMaterials();
    AddTangents(tangent_sets);
    timelines_.tables = std::move(stored_).StreamOf(message, scene_, std::move(tangent_sets));
    imported_.has_camera = timelines_.camera.has_value();
    imported_.has_environment =
        message.has_environment() || message.has_stored_environment() || message.has_world();
    const auto timelines = std::make_shared<const Timelines>(std::move(timelines_));
    if (timelines->tables) {
      imported_.check_frame = [timelines, first = imported_.info.first_frame](int frame) {
        timelines->tables->Check(std::max(frame, first));
      };
    }
    imported_.state_at = [timelines, first = imported_.info.first_frame,
                          last = imported_.info.last_frame](double frame) {
      return timelines->StateAt(std::clamp<double>(frame, first, last));
    };
    imported_.span_at = [timelines, first = imported_.info.first_frame,
                         last = imported_.info.last_frame](int frame, double offset) {
      return timelines->SpanAt(frame, offset, first, last);
    };
    return std::move(imported_);
  }

 private:
  std::function<std::string(size_t)> ObjectLabel() const {
    return [this](size_t i) {
      return "object " +
             (i < scene_.objects.size() ? Quoted(scene_.objects[i].name) : absl::StrCat(i));
    };
  }

  // Frees each mesh's message as it goes, so that the geometry is never held twice.
  void ReadScene(v1::Scene& message) {
    ForEach(message.meshes_size(), Numbered("mesh"), [&](int i) {
      v1::SceneMesh mesh;
      mesh.Swap(message.mutable_meshes(i));
      scene_.meshes.push_back(FromMessage(mesh));
    });
    uint64_t image_bytes = 0;
    ForEach(message.images_size(), Numbered("image"), [&](int i) {
      if (!message.images(i).has_encoded()) return;
      image_bytes += DecodedTextureBytes(message.images(i).encoded());
      CheckImageBytes(image_bytes);
    });
    ForEach(message.images_size(), Numbered("image"),
            [&](int i) { scene_.images.push_back(FromMessage(message.images(i))); });
    scene_.objects.reserve(message.objects_size());
    for (const v1::SceneObject& object : message.objects()) {
      scene_.objects.push_back({object.name().empty()
                                    ? absl::StrCat("object ", scene_.objects.size())
                                    : Printable(object.name()),
                                object.mesh()});
    }
    stored_.ReadInto(message, scene_);
    if (message.has_environment()) {
      scene_.environment =
          Concerning("the environment", [&] { return FromMessage(message.environment()); });
    }
    CheckScene(scene_);
    for (const Mesh& mesh : scene_.meshes) joints_needed_.push_back(JointsNeeded(mesh));
  }

  void ReadFirstState(const v1::Scene& message) {
    if (message.has_world()) timelines_.world = Timeline(ReadWorld(message.world()));
    const auto material_label = [&](int i) {
      return MaterialLabel(i, message.materials(i).name());
    };
    ForEach(message.materials_size(), material_label,
            [&](int i) { timelines_.materials.emplace_back(ReadMaterial(message.materials(i))); });
    if (timelines_.materials.empty()) timelines_.materials.emplace_back(Material());
    ForEach(message.skins_size(), Numbered("skin"),
            [&](int i) { timelines_.skins.emplace_back(ReadSkin(message.skins(i))); });
    const auto light_label = [&](int i) {
      const std::string& name = message.lights(i).name();
      return "light " + (name.empty() ? absl::StrCat(i) : Quoted(name));
    };
    ForEach(message.lights_size(), light_label,
            [&](int i) { timelines_.lights.emplace_back(ReadLight(message.lights(i))); });
    for (const auto& light : message.lights()) scene_.light_names.push_back(light.name());
    timelines_.objects.reserve(message.objects_size());
    ForEach(message.objects_size(), ObjectLabel(), [&](int i) {
      const SkinnedState object = Updated({}, message.objects(i).state(), i);
      timelines_.objects.push_back(object.state);
      if (object.skin) timelines_.changing.emplace(i, object);
    });
    stored_.ApplyFirstTable(timelines_.objects);
    if (message.has_camera()) timelines_.camera.emplace(ReadCamera(message.camera()));
  }

  void ReadFrame(const v1::SceneFrame& frame) {
    const int number = frame.number();
    if (frame.cut()) timelines_.cuts.insert(number);
    if (frame.has_world()) timelines_.world.Set(number, ReadWorld(frame.world()));
    const auto material_label = [&](uint32_t i) {
      return MaterialLabel(i, frame.materials().at(i).name());
    };
    ApplyChanges(number, frame.materials(), timelines_.materials, material_label,
                 [&](const auto& message, size_t /*index*/) { return ReadMaterial(message); });
    ApplyChanges(number, frame.lights(), timelines_.lights, Numbered("light"),
                 [&](const auto& message, size_t index) {
                   // An exporter that streams its frames names a light when it first shines.
                   std::string& name = scene_.light_names[index];
                   if (name.empty()) name = message.name();
                   return ReadLight(message);
                 });
    ApplyChanges(number, frame.skins(), timelines_.skins, Numbered("skin"),
                 [&](const auto& message, size_t index) { return ReadPose(message, index); });
    ForEachChange(frame.objects(), scene_.objects.size(), ObjectLabel(),
                  [&](const auto& message, uint32_t index) {
                    auto& timeline =
                        timelines_.changing
                            .try_emplace(index, SkinnedState{timelines_.objects[index]})
                            .first->second;
                    timeline.Set(number, Updated(timeline.At(number), message, index));
                  });
    ForEach(frame.motion_size(), Numbered("motion key"),
            [&](int i) { ReadMotionKey(number, frame.motion(i)); });
    if (!frame.has_camera()) return;
    const Camera camera = ReadCamera(frame.camera());
    if (!timelines_.camera) timelines_.camera.emplace(camera);
    timelines_.camera->Set(number, camera);
  }

  void ReadMotionKey(int frame, const v1::SceneMotionKey& message) {
    FrameMotion& motion = timelines_.motion[frame];
    const double offset = message.offset();
    if (!std::isfinite(offset) || offset == 0 ||
        (!motion.offsets.empty() && offset <= motion.offsets.back())) {
      Refuse("its offset is ", offset, ": offsets must rise, and none may be zero");
    }
    motion.offsets.push_back(offset);
    MotionKey& key = motion.keys.emplace_back();
    if (message.has_camera()) key.camera = ReadCamera(message.camera());
    ForEachChange(message.skins(), timelines_.skins.size(), Numbered("skin"),
                  [&](const auto& skin, uint32_t i) { key.skins[i] = ReadPose(skin, i); });
    ForEachChange(message.objects(), scene_.objects.size(), ObjectLabel(),
                  [&](const auto& change, uint32_t i) {
                    const auto found = timelines_.changing.find(i);
                    key.objects[i] = Updated(found != timelines_.changing.end()
                                                 ? found->second.At(frame)
                                                 : SkinnedState{timelines_.objects[i]},
                                             change, i);
                    if (key.objects[i].state.baked) baked_in_keys_.insert(i);
                  });
  }

  SharedJoints ReadPose(const v1::SceneSkin& message, size_t skin) const {
    SharedJoints joints = ReadSkin(message);
    if (joints->size() != JointsIn(skin)) {
      Refuse("it has ", joints->size(), " joints, but had ", JointsIn(skin));
    }
    return joints;
  }

  Material ReadMaterial(const v1::SceneMaterial& message) const {
    Material material = FromMessage(message);
    CheckMaterial(scene_, material);
    return material;
  }

  static SharedJoints ReadSkin(const v1::SceneSkin& message) {
    auto joints = std::make_shared<const std::vector<glm::dmat4>>(FromMessage(message));
    CheckJoints(*joints);
    return joints;
  }

  PunctualLight ReadLight(const v1::SceneLight& message) const {
    PunctualLight light = FromMessage(message);
    CheckLight(light);
    CheckImagesOf(light.graph, scene_);
    return light;
  }

  SharedGraph ReadWorld(const v1::SceneGraph& message) const {
    return Concerning("the world", [&] {
      SharedGraph world = FromMessage(message);
      CheckImagesOf(world, scene_);
      return world;
    });
  }

  static Camera ReadCamera(const v1::SceneCamera& message) {
    return Concerning("the camera", [&] {
      const Camera camera = FromMessage(message);
      CheckCamera(camera);
      return camera;
    });
  }

  size_t JointsIn(size_t skin) const { return timelines_.skins[skin].values()[0]->size(); }

  SkinnedState Updated(SkinnedState object, const v1::SceneObjectState& change, size_t index) {
    const uint32_t mesh = scene_.objects[index].mesh;
    ObjectState& state = object.state;
    if (change.has_visible()) state.visible = change.visible();
    if (change.has_material()) state.material = change.material();
    if (change.has_random()) state.random = change.random();
    if (change.has_visibility()) state.visibility = FromMessage(change.visibility());
    if (!change.transform().empty()) state.to_world = FromMessage(change.transform());
    if (!change.morph_weights().empty()) {
      state.morph_weights.assign(change.morph_weights().begin(), change.morph_weights().end());
    }
    if (change.has_skin()) object.skin.reset();
    if (change.has_skin() && change.skin() != -1) {
      if (change.skin() < 0 || change.skin() >= std::ssize(timelines_.skins)) {
        Refuse("it uses skin ", change.skin(), " of ", timelines_.skins.size());
      }
      if (joints_needed_[mesh] == 0) Refuse("it has a skin, but its mesh has no joints");
      CheckJointCount(joints_needed_[mesh], JointsIn(change.skin()));
      object.skin = change.skin();
    }
    if (change.has_vertices()) state.baked = nullptr;
    if (change.vertices().ByteSizeLong() > 0) {
      state.baked = std::make_shared<const BakedVertices>(
          BakedVertices{Unpack<glm::vec3>("positions", change.vertices().positions()),
                        Unpack<glm::vec3>("normals", change.vertices().normals())});
      CheckBaked(scene_.meshes[mesh], *state.baked);
    }
    CheckObject(scene_.meshes[mesh], state, timelines_.materials.size());
    const uint64_t bytes = state.morph_weights.size() * sizeof(float);
    if (bytes > budget_)
      Refuse("its states would take over ", limits::kUnpackedRatio, " times the file's size");
    budget_ -= bytes;
    return object;
  }

  std::vector<std::optional<int>> TangentSetsOfMaterials() const {
    std::vector<std::optional<int>> material_sets(timelines_.materials.size());
    for (size_t i = 0; i < material_sets.size(); ++i) {
      for (const Material& material : timelines_.materials[i].values()) {
        if (!material_sets[i]) material_sets[i] = TangentUvSetOf(material);
      }
    }
    return material_sets;
  }

  // For each mesh that wears a material that needs them at any time. Baked vertices fix the number
  // of a mesh's vertices, so such a mesh is not split.
  void AddTangents(const std::vector<std::optional<int>>& material_sets) {
    std::vector<std::optional<int>> sets(scene_.meshes.size());
    std::vector<bool> baked(scene_.meshes.size());
    const auto add = [&](size_t object, const ObjectState& state) {
      const uint32_t mesh = scene_.objects[object].mesh;
      if (!sets[mesh]) sets[mesh] = material_sets[state.material];
      if (state.baked || baked_in_keys_.contains(object)) baked[mesh] = true;
    };
    for (size_t i = 0; i < scene_.objects.size(); ++i) {
      add(i, timelines_.objects[i]);
      if (const auto found = timelines_.changing.find(i); found != timelines_.changing.end()) {
        for (const SkinnedState& object : found->second.values()) add(i, object.state);
      }
    }
    for (size_t i = 0; i < sets.size(); ++i) {
      if (!sets[i] || !scene_.meshes[i].tangents.empty()) continue;
      if (!baked[i]) SplitForTangents(*sets[i], scene_.meshes[i]);
      GenerateTangents(*sets[i], scene_.meshes[i]);
    }
  }

  ImportedShot imported_;
  Scene& scene_ = imported_.scene;
  Timelines timelines_;
  StoredParts stored_;
  std::set<size_t> baked_in_keys_;     // Objects.
  std::vector<size_t> joints_needed_;  // By each mesh.
  uint64_t budget_;                    // See limits::kUnpackedBytes.
};

}  // namespace

bool IsScene(const std::string& name, const std::string& bytes) {
  constexpr char kMeshesTag = v1::Scene::kMeshesFieldNumber << 3 | 2;
  return bytes.starts_with(kMeshesTag) || absl::EndsWithIgnoreCase(name, ".rscene");
}

ImportedShot Import(std::string bytes, const FileReader& read, const v1::RenderSettings& given,
                    v1::RenderSettings& settings) {
  const uint64_t size = bytes.size();
  if (size > std::numeric_limits<int>::max()) Refuse("it is past protobuf's limit of 2 GiB");
  v1::Scene message;
  const google::protobuf::LogSilencer no_log_of_bad_strings;
  if (!message.ParseFromString(std::exchange(bytes, {}))) {
    Refuse("it is cut off, or is not a residua.v1.Scene message");
  }
  if (message.version() == 0)
    Refuse("the scene has no version: it is cut off, or `version = 1` was not set");
  if (message.version() > kVersion) {
    Refuse("the scene has version ", message.version(), ", and this release reads up to version ",
           kVersion);
  }
  if (!settings.camera().empty() || !settings.animation().empty()) {
    Refuse("a protobuf scene has no named cameras or clips to choose from");
  }
  if (message.has_defaults())
    settings = ValueOrRefuse(WithDefaults(OverDefaults(given, message.defaults())));
  CheckShutterFits(message, settings);
  const size_t with_unknown_fields = message.ByteSizeLong();
  message.DiscardUnknownFields();
  const bool has_unknown_fields = message.ByteSizeLong() != with_unknown_fields;
  ImportedShot imported = SceneReader(size, message, read).Read(message);
  for (const std::string& name : message.camera_names())
    imported.info.cameras.push_back(Printable(name));
  for (const std::string& notice : message.notices()) AddNotice(imported.info.notices, notice);
  if (message.has_view()) imported.info.view = message.view();
  if (has_unknown_fields) {
    imported.info.notices.emplace_back("The scene has fields that this release does not know.");
  }
  return imported;
}

}  // namespace residua::protobuf
