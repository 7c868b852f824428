#include "core/scene/protobuf/stored_parts.h"

#include <algorithm>

#include "core/scene/check.h"
#include "core/scene/protobuf/messages.h"
#include "core/scene/texture_codecs.h"

namespace residua::protobuf {
namespace {

bool HasFrameTables(const v1::Scene& message) {
  return std::ranges::any_of(message.frames(), [](const v1::SceneFrame& frame) {
    return frame.has_object_table() ||
           std::ranges::any_of(frame.motion(), &v1::SceneMotionKey::has_object_table);
  });
}

void CheckNotMixed(const v1::Scene& message) {
  const bool needs_stored_meshes =
      !message.stored_meshes().empty() || message.has_object_table() || HasFrameTables(message);
  if (!message.meshes().empty() && needs_stored_meshes) {
    Refuse("it has `meshes`, and so can have no stored meshes or object tables");
  }
  if (!message.images().empty() && !message.stored_images().empty()) {
    Refuse("it has both `images` and `stored_images`");
  }
  if (message.has_world() && (message.has_environment() || message.has_stored_environment())) {
    Refuse("it has both a world and an environment");
  }
  if (message.has_environment() && message.has_stored_environment()) {
    Refuse("it has both `environment` and `stored_environment`");
  }
}

}  // namespace

void StoredParts::ReadInto(const v1::Scene& message, Scene& scene) {
  CheckNotMixed(message);
  ForEach(message.visibilities_size(), Numbered("visibility"), [&](int i) {
    CheckVisibility(visibilities_.emplace_back(FromMessage(message.visibilities(i))));
  });
  if (visibilities_.empty()) visibilities_.emplace_back();
  counts_ = {.objects = scene.objects.size(),
             .meshes = static_cast<size_t>(message.stored_meshes_size()),
             .materials = static_cast<size_t>(std::max(message.materials_size(), 1)),
             .visibilities = visibilities_.size()};
  Concerning("the object table", [&] {
    first_table_.emplace(files_.Parse<v1::SceneObjectTable>(message.object_table(), unpacked_),
                         counts_);
  });

  const std::vector<bool> in_use = MeshesInUse(message, scene);
  ForEach(in_use.size(), Numbered("mesh"), [&](int i) {
    Mesh& mesh = scene.meshes.emplace_back();
    if (in_use[i])
      mesh = FromMessage(files_.Parse<v1::SceneMesh>(message.stored_meshes(i), unpacked_));
  });
  ReadImages(message, scene);
  if (!message.has_stored_environment()) return;
  scene.environment = Concerning("the environment", [&] {
    return FromMessage(files_.Parse<v1::SceneEnvironment>(message.stored_environment(), unpacked_));
  });
}

// Also gives the objects their meshes from the first table.
std::vector<bool> StoredParts::MeshesInUse(const v1::Scene& message, Scene& scene) const {
  std::vector<bool> shown(counts_.objects);
  for (int i = 0; i < message.objects_size(); ++i) {
    const v1::SceneObjectState& state = message.objects(i).state();
    shown[i] = !state.has_visible() || state.visible();
  }
  for (size_t row = 0; row < first_table_->size(); ++row) {
    const uint32_t object = first_table_->object(row);
    shown[object] = first_table_->mesh(row) < counts_.meshes;
    if (shown[object]) scene.objects[object].mesh = first_table_->mesh(row);
  }
  for (const v1::SceneFrame& frame : message.frames()) {
    for (const auto& change : frame.objects()) {
      if (change.first < shown.size()) shown[change.first] = true;
    }
  }
  std::vector<bool> in_use(counts_.meshes);
  for (size_t i = 0; i < shown.size(); ++i) {
    if (shown[i] && scene.objects[i].mesh < in_use.size()) in_use[scene.objects[i].mesh] = true;
  }
  return in_use;
}

void StoredParts::ReadImages(const v1::Scene& message, Scene& scene) {
  uint64_t decoded = 0;
  ForEach(message.stored_images_size(), Numbered("image"), [&](int i) {
    const auto image = files_.Parse<v1::SceneImage>(message.stored_images(i), unpacked_);
    if (image.has_encoded()) CheckImageBytes(decoded += DecodedTextureBytes(image.encoded()));
    scene.images.push_back(FromMessage(image));
  });
}

void StoredParts::ApplyFirstTable(std::vector<ObjectState>& objects) const {
  for (size_t row = 0; row < first_table_->size(); ++row) {
    objects[first_table_->object(row)] = first_table_->StateOf(row, visibilities_);
  }
}

std::unique_ptr<TableStream> StoredParts::StreamOf(
    const v1::Scene& message, const Scene& scene, std::vector<std::optional<int>> tangent_sets) && {
  if (!HasFrameTables(message)) return nullptr;
  TableStream::Context context{
      .counts = counts_,
      .meshes = {message.stored_meshes().begin(), message.stored_meshes().end()},
      .visibilities = std::move(visibilities_),
      .tangent_sets = std::move(tangent_sets)};
  for (const Object& object : scene.objects) {
    const bool is_resident = !scene.meshes[object.mesh].positions.empty();
    context.resident_meshes.push_back(is_resident ? std::optional(object.mesh) : std::nullopt);
  }
  for (const Mesh& mesh : scene.meshes) context.has_tangents.push_back(!mesh.tangents.empty());
  auto stream = std::make_unique<TableStream>(std::move(files_), std::move(context));
  for (const v1::SceneFrame& frame : message.frames()) {
    if (frame.has_object_table()) stream->Add(frame.number(), frame.object_table());
    for (int key = 0; key < frame.motion_size(); ++key) {
      if (!frame.motion(key).has_object_table()) continue;
      stream->AddToKey(frame.number(), key, frame.motion(key).object_table());
    }
  }
  return stream;
}

}  // namespace residua::protobuf
