#include "core/scene/protobuf/write.h"

#include <google/protobuf/io/coded_stream.h>
#include <google/protobuf/io/zero_copy_stream_impl_lite.h>

#include <algorithm>
#include <limits>
#include <map>

#include "core/base/status.h"
#include "core/scene/motion.h"
#include "core/scene/protobuf/defaults.h"
#include "core/scene/protobuf/graphs.h"
#include "core/scene/protobuf/messages.h"

namespace residua {
namespace protobuf {
namespace {

// A farm of an earlier release can then take it.
bool FitsVersion1(const FrameState& state) {
  return state.camera.is_gltf() && std::ranges::all_of(state.lights, &PunctualLight::is_gltf) &&
         !state.world &&
         std::ranges::none_of(state.materials, [](const Material& each) { return !!each.graph; }) &&
         std::ranges::all_of(state.objects, [](const ObjectState& object) {
           return object.visibility == Visibility();
         });
}

// Keeps what a reader would hold, and writes only what differs from it.
class FrameWriter {
 public:
  explicit FrameWriter(v1::Scene& message)
      : message_(message),
        objects_(message.objects_size()),
        skin_of_object_(message.objects_size(), -1) {}

  void Add(int number, const FrameState& state) {
    v1::SceneFrame& frame = *message_.add_frames();
    frame.set_number(number);
    if (!FitsVersion1(state)) message_.set_version(kVersion);
    if (message_.frames_size() == 1 || state.camera != camera_) {
      *frame.mutable_camera() = ToMessage(camera_ = state.camera);
    }
    if (state.world && state.world != world_) {
      *frame.mutable_world() = ToMessage(*(world_ = state.world));
    }
    for (uint32_t i = 0; i < state.materials.size(); ++i) {
      Write(i, state.materials[i], materials_, *message_.mutable_materials(),
            *frame.mutable_materials());
    }
    // A light that is not in this state is off, and so is one before its first.
    std::vector<PunctualLight> lights(lights_.size());
    for (const PunctualLight& light : state.lights) {
      lights.resize(std::max<size_t>(lights.size(), light.number.value + 1));
      lights[light.number.value] = light;
    }
    for (uint32_t i = 0; i < lights.size(); ++i) {
      const auto write = [&](const PunctualLight& light) {
        Write(i, light, lights_, *message_.mutable_lights(), *frame.mutable_lights());
      };
      if (i == lights_.size()) write({});
      write(lights[i]);
    }
    std::map<const void*, int> skins = {{nullptr, -1}};
    for (uint32_t i = 0; i < state.objects.size(); ++i) {
      const auto& joints = state.objects[i].joints;
      if (!skins.contains(joints.get())) skins[joints.get()] = WriteSkin(i, *joints, frame);
      v1::SceneObjectState change = ChangeTo(state.objects[i], skins[joints.get()], i);
      if (change.ByteSizeLong() > 0) (*frame.mutable_objects())[i] = std::move(change);
    }
  }

  // To the frame that was added last.
  void AddKey(double offset, const FrameState& state) {
    message_.set_version(kVersion);
    v1::SceneMotionKey& key = *message_.mutable_frames()->rbegin()->add_motion();
    key.set_offset(offset);
    if (state.camera != camera_) *key.mutable_camera() = ToMessage(state.camera);
    for (uint32_t i = 0; i < state.objects.size(); ++i) {
      const ObjectState& object = state.objects[i];
      const int skin = skin_of_object_[i];
      if (skin >= 0 && object.joints && !key.skins().contains(skin) &&
          *object.joints != skins_[skin]) {
        (*key.mutable_skins())[skin] = ToMessage(*object.joints);
      }
      v1::SceneObjectState change = Difference(objects_[i], object);
      if (change.ByteSizeLong() > 0) (*key.mutable_objects())[i] = std::move(change);
    }
  }

 private:
  // The next new index goes into the scene's list; a change to an old one, into the frame.
  template <typename T, typename List, typename Changes>
  static void Write(uint32_t index, const T& value, std::vector<T>& held, List& list,
                    Changes& changes) {
    if (index == held.size()) {
      *list.Add() = ToMessage(held.emplace_back(value));
    } else if (held[index] != value) {
      changes[index] = ToMessage(held[index] = value);
    }
  }

  int WriteSkin(uint32_t first_user, const std::vector<glm::dmat4>& joints, v1::SceneFrame& frame) {
    const int skin =
        skin_numbers_.try_emplace({first_user, joints.size()}, skins_.size()).first->second;
    Write(skin, joints, skins_, *message_.mutable_skins(), *frame.mutable_skins());
    return skin;
  }

  v1::SceneObjectState ChangeTo(ObjectState now, int skin, uint32_t index) {
    v1::SceneObjectState change = Difference(objects_[index], now);
    if (std::exchange(skin_of_object_[index], skin) != skin) change.set_skin(skin);
    if (now.morph_weights.empty()) now.morph_weights.resize(objects_[index].morph_weights.size());
    objects_[index] = std::move(now);
    return change;
  }

  static v1::SceneObjectState Difference(const ObjectState& held, ObjectState now) {
    if (now.morph_weights.empty()) now.morph_weights.resize(held.morph_weights.size());
    if (now.mesh) Refuse("its meshes change from frame to frame, which one file cannot hold");
    v1::SceneObjectState change;
    if (now.visibility != held.visibility) *change.mutable_visibility() = ToMessage(now.visibility);
    if (now.random != held.random) change.set_random(now.random);
    if (now.visible != held.visible) change.set_visible(now.visible);
    if (now.material != held.material) change.set_material(now.material);
    if (now.to_world != held.to_world) *change.mutable_transform() = ToMessage(now.to_world);
    if (now.morph_weights != held.morph_weights) {
      change.mutable_morph_weights()->Add(now.morph_weights.begin(), now.morph_weights.end());
    }
    if (now.baked != held.baked) {
      v1::SceneObjectState::Vertices& vertices = *change.mutable_vertices();
      if (now.baked) vertices.set_positions(Pack(now.baked->positions));
      if (now.baked) vertices.set_normals(Pack(now.baked->normals));
    }
    return change;
  }

  v1::Scene& message_;
  Camera camera_;
  SharedGraph world_;
  std::vector<Material> materials_;
  std::vector<PunctualLight> lights_;
  std::vector<std::vector<glm::dmat4>> skins_;
  std::vector<ObjectState> objects_;
  std::vector<int> skin_of_object_;
  // By the first object that uses the skin, and its number of joints.
  std::map<std::pair<uint32_t, size_t>, int> skin_numbers_;
};

v1::Scene Describe(const Shot& shot) {
  const Scene& scene = shot.scene();
  v1::Scene message;
  message.set_version(1);
  for (const Mesh& mesh : scene.meshes) {
    *message.add_meshes() = ToMessage(mesh);
    if (!mesh.strands.empty() || !mesh.grids.empty()) message.set_version(kVersion);
  }
  for (const TextureImage& image : scene.images) *message.add_images() = ToMessage(image);
  for (const Object& object : scene.objects) {
    v1::SceneObject& out = *message.add_objects();
    out.set_name(Printable(object.name));
    out.set_mesh(object.mesh);
  }
  *message.mutable_environment() = ToMessage(scene.environment);
  FrameWriter writer(message);
  for (const int frame : shot.settings().frames()) {
    writer.Add(frame, shot.StateAt(frame));
    for (const double offset : Shutter(shot.settings()).Steps(kWrittenMotionSteps)) {
      writer.AddKey(offset, shot.StateWithin(frame, offset));
    }
  }
  for (int i = 0; i < std::min<int64_t>(message.lights_size(), std::ssize(scene.light_names));
       ++i) {
    message.mutable_lights(i)->set_name(Printable(scene.light_names[i]));
  }
  return message;
}

}  // namespace
}  // namespace protobuf

absl::StatusOr<SerializedShot> SerializeShot(const Shot& shot, SettingsInFile with) {
  ASSIGN_OR_RETURN(v1::Scene message, CatchRefusal([&] { return protobuf::Describe(shot); }));
  if (with == SettingsInFile::kAsDefaults) {
    *message.mutable_defaults() = protobuf::OverDefaults({}, shot.settings());
    message.mutable_notices()->Add(shot.info().notices.begin(), shot.info().notices.end());
    if (shot.info().view) *message.mutable_view() = *shot.info().view;
    message.set_version(protobuf::kVersion);
  }
  if (message.ByteSizeLong() > std::numeric_limits<int>::max()) {
    return absl::InvalidArgumentError(absl::StrCat("the shot's meshes, images and states take ",
                                                   message.ByteSizeLong(),
                                                   " bytes, past protobuf's limit of 2 GiB"));
  }
  SerializedShot result{.settings = shot.settings()};
  result.settings.clear_camera();
  result.settings.clear_animation();
  result.settings.clear_environment();
  {
    // Maps in the order of their keys, so that the same shot is the same blob.
    google::protobuf::io::StringOutputStream sink(&result.bytes);
    google::protobuf::io::CodedOutputStream stream(&sink);
    stream.SetSerializationDeterministic(true);
    message.SerializeToCodedStream(&stream);
  }
  return result;
}

}  // namespace residua
