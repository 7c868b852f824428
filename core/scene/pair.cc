#include "core/scene/pair.h"

#include <array>
#include <map>
#include <optional>

#include "core/scene/check.h"
#include "core/scene/fingerprint.h"
#include "core/scene/imported_shot.h"
#include "core/scene/material_fields.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

// One of the two states, with the fingerprints of what is in it.
struct Side {
  Side(const Shot& shot, int frame, const Fingerprinter& fingerprinter,
       std::span<const double> offsets)
      : scene(shot.scene()),
        hashes(fingerprinter),
        state(shot.StateAt(frame)),
        objects(hashes.OfObjects(state)) {
    for (const double offset : offsets) keys.push_back(shot.StateWithin(frame, offset));
    for (const Material& material : state.materials) {
      materials.push_back(hashes.OfMaterial(material));
    }
  }

  const Mesh& MeshOf(size_t object) const { return residua::MeshOf(scene, state, object); }
  const std::string& MeshHashOf(size_t object) const {
    const auto& streamed = state.objects[object].mesh;
    if (!streamed) return hashes.OfMesh(scene.objects[object].mesh);
    std::string& known = streamed_hashes[streamed.get()];
    if (known.empty()) known = Fingerprinter::OfMesh(streamed->mesh);
    return known;
  }

  // Objects with equal keys match. Each round asks for less than the one before.
  static constexpr int kRounds = 4;
  std::string Key(size_t object, int round) const {
    const std::string& name = scene.objects[object].name;
    if (round < 2) return objects[object] + (round == 0 ? name : "");
    return MeshHashOf(object) + (round == 2 ? name : materials[state.objects[object].material]);
  }

  const Scene& scene;
  const Fingerprinter& hashes;
  FrameState state;
  std::vector<FrameState> keys;  // While the shutter is open.
  std::vector<std::string> objects;
  std::vector<std::string> materials;
  mutable std::map<const StreamedMesh*, std::string> streamed_hashes;
};

struct Matching {
  std::vector<std::optional<size_t>> partners;  // For each object after, the one before.
  std::vector<bool> taken;                      // For each object before.
};

Matching MatchObjects(const Side& before, const Side& after) {
  Matching matching;
  matching.partners.resize(after.objects.size());
  matching.taken.resize(before.objects.size());
  for (int round = 0; round < Side::kRounds; ++round) {
    std::multimap<std::string, size_t> waiting;
    for (size_t i = 0; i < before.objects.size(); ++i) {
      if (!matching.taken[i] && before.state.objects[i].visible) {
        waiting.emplace(before.Key(i, round), i);
      }
    }
    for (size_t i = 0; i < after.objects.size(); ++i) {
      if (matching.partners[i] || !after.state.objects[i].visible) continue;
      const std::string key = after.Key(i, round);
      const auto first = waiting.lower_bound(key);
      if (first == waiting.end() || first->first != key) continue;
      matching.partners[i] = first->second;
      matching.taken[first->second] = true;
      waiting.erase(first);
    }
  }
  return matching;
}

// Gathers what the two states use into one scene, each mesh and image once.
class PairBuilder {
 public:
  explicit PairBuilder(std::vector<double> offsets) : offsets_(std::move(offsets)) {
    for (auto& keys : keys_) keys.resize(offsets_.size());
  }

  // The object takes its name and mesh from `side`. It is hidden in both frames until placed.
  void AddObject(const Side& side, size_t object) {
    const auto [entry, is_new] = meshes_.try_emplace(side.MeshHashOf(object), meshes_.size());
    if (is_new) scene_.meshes.push_back(side.MeshOf(object));
    scene_.objects.push_back({side.scene.objects[object].name, entry->second});
    for (FrameState& state : states_) state.objects.push_back({.visible = false});
    for (auto& keys : keys_) {
      for (FrameState& key : keys) key.objects.push_back({.visible = false});
    }
  }

  // Gives the object that was added last the state of `object` in `side`.
  void Place(int frame, const Side& side, size_t object) {
    const int index = frame - kFrameBefore;
    states_[index].objects.back() = Adopted(side, object, side.state.objects[object]);
    for (size_t key = 0; key < offsets_.size(); ++key) {
      keys_[index][key].objects.back() = Adopted(side, object, side.keys[key].objects[object]);
    }
  }

  ImportedShot Finish(const Side& before, const Side& after) && {
    for (const Side* side : {&before, &after}) {
      const int index = side == &before ? 0 : 1;
      for (size_t key = 0; key < offsets_.size(); ++key) {
        keys_[index][key].camera = side->keys[key].camera;
      }
      FrameState& state = states_[index];
      state.camera = side->state.camera;
      state.lights = side->state.lights;
      for (PunctualLight& light : state.lights) AddImages(*side, light.graph);
      state.world = side->state.world;
      AddImages(*side, state.world);
      state.materials = materials_;
    }
    scene_.environment = after.scene.environment;
    ImportedShot imported = ImportStates(std::move(scene_), std::move(states_), kFrameBefore);
    imported.has_environment = true;
    if (offsets_.empty()) return imported;
    imported.span_at = [offsets = offsets_, keys = std::move(keys_), state_at = imported.state_at](
                           int frame, double offset) {
      return SpanAmong(offsets, offset, state_at(frame),
                       [&](size_t key) { return keys[frame > kFrameBefore ? 1 : 0][key]; });
    };
    return imported;
  }

 private:
  ObjectState Adopted(const Side& side, size_t object, ObjectState state) {
    state.mesh = nullptr;
    state.material = AddMaterial(side, state.material);
    const Mesh& own = side.MeshOf(object);
    const Mesh& shared = scene_.meshes[scene_.objects.back().mesh];
    if (state.joints && own.joints != shared.joints) {
      // The same mesh, exported with its joints in another order.
      auto joints = std::make_shared<std::vector<glm::dmat4>>(JointsNeeded(shared), glm::dmat4(1));
      for (size_t i = 0; i < own.joints.size(); ++i) {
        if (own.weights[i] != 0) (*joints)[shared.joints[i]] = (*state.joints)[own.joints[i]];
      }
      state.joints = std::move(joints);
    }
    return state;
  }

  uint32_t AddMaterial(const Side& side, uint32_t index) {
    const auto [entry, is_new] =
        material_numbers_.try_emplace(side.materials[index], materials_.size());
    if (!is_new) return entry->second;
    Material& material = materials_.emplace_back(side.state.materials[index]);
    for (const TextureField& field : TextureFields()) {
      int& image = (material.*field.member).image;
      if (image >= 0) image = AddImage(side, image);
    }
    AddImages(side, material.graph);
    return entry->second;
  }

  int AddImage(const Side& side, uint32_t image) {
    const auto [number, is_new] = images_.try_emplace(side.hashes.OfImage(image), images_.size());
    if (is_new) scene_.images.push_back(side.scene.images[image]);
    return number->second;
  }

  void AddImages(const Side& side, SharedGraph& graph) {
    if (!graph) return;
    Graph renumbered = *graph;
    for (Node& node : renumbered.nodes) {
      for (uint32_t& image : node.images) image = AddImage(side, image);
    }
    graph = SharedGraph(std::move(renumbered));
  }

  Scene scene_;
  std::vector<FrameState> states_{2};
  std::vector<double> offsets_;
  std::array<std::vector<FrameState>, 2> keys_;  // For each state and offset: only poses.
  std::vector<Material> materials_;
  // From fingerprints to indices.
  std::map<std::string, uint32_t> meshes_;
  std::map<std::string, uint32_t> material_numbers_;
  std::map<std::string, int> images_;
};

ImportedShot JoinStates(const Side& before, const Side& after, const std::vector<double>& offsets) {
  const Matching matching = MatchObjects(before, after);
  PairBuilder builder(offsets);
  for (size_t i = 0; i < after.objects.size(); ++i) {
    if (!after.state.objects[i].visible) continue;
    builder.AddObject(after, i);
    builder.Place(kFrameAfter, after, i);
    if (const auto& partner = matching.partners[i]) builder.Place(kFrameBefore, before, *partner);
  }
  for (size_t i = 0; i < before.objects.size(); ++i) {
    if (matching.taken[i] || !before.state.objects[i].visible) continue;
    builder.AddObject(before, i);
    builder.Place(kFrameBefore, before, i);
  }
  return std::move(builder).Finish(before, after);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Shot>> PairShots(const Shot& before, int before_frame,
                                                      const Shot& after, int after_frame) {
  const Fingerprinter new_hashes(after.scene());
  const Fingerprinter old_hashes = &before == &after ? new_hashes : Fingerprinter(before.scene());
  if (old_hashes.OfEnvironment() != new_hashes.OfEnvironment()) {
    return absl::FailedPreconditionError(
        "the two states have different environments. Give one for both with --environment.");
  }
  v1::RenderSettings settings = after.settings();
  settings.clear_frames();
  settings.clear_camera();
  settings.clear_animation();
  settings.clear_environment();
  const std::vector<double> offsets = Shutter(settings).Steps(kWrittenMotionSteps);
  if (offsets != Shutter(before.settings()).Steps(kWrittenMotionSteps)) {
    return absl::FailedPreconditionError(
        "the two states have different shutters. Give one for both with --shutter and "
        "--shutter-position.");
  }
  return CatchRefusal([&] {
    return CompleteShot(JoinStates({before, before_frame, old_hashes, offsets},
                                   {after, after_frame, new_hashes, offsets}, offsets),
                        settings, NoFiles);
  });
}

}  // namespace residua
