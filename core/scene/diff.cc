#include "core/scene/diff.h"

#include <algorithm>
#include <map>
#include <utility>

#include "core/scene/material_fields.h"

namespace residua {
namespace {

bool SameMorph(const Mesh& mesh, const std::vector<float>& a, const std::vector<float>& b) {
  for (size_t i = 0; i < mesh.morph_targets.size(); ++i) {
    const bool same_weight = (i < a.size() ? a[i] : 0) == (i < b.size() ? b[i] : 0);
    if (!same_weight && !mesh.morph_targets[i].empty()) return false;
  }
  return true;
}

bool SameSkinning(const Mesh& mesh, const std::vector<glm::dmat4>& a,
                  const std::vector<glm::dmat4>& b) {
  if (a == b) return true;
  std::vector<uint8_t> moved(std::min(a.size(), b.size()));
  for (size_t joint = 0; joint < moved.size(); ++joint) moved[joint] = a[joint] != b[joint] ? 1 : 0;
  for (size_t i = 0; i < mesh.weights.size(); ++i) {
    if (mesh.weights[i] != 0 && moved[mesh.joints[i]] != 0) return false;
  }
  return true;
}

// Compares each pair of materials once, however many objects wear it.
class MaterialComparison {
 public:
  MaterialComparison(const FrameState& before, const FrameState& after)
      : before_(before.materials), after_(after.materials) {}

  bool Same(uint32_t before, uint32_t after) {
    const auto [entry, is_new] = known_.try_emplace({before, after}, true);
    if (is_new && before_[before] != after_[after]) {
      entry->second = Appearance(before_[before]) == Appearance(after_[after]);
    }
    return entry->second;
  }

 private:
  const std::vector<Material>& before_;
  const std::vector<Material>& after_;
  std::map<std::pair<uint32_t, uint32_t>, bool> known_;
};

bool SameView(Camera a, const Camera& b) {
  a.aspect_ratio = b.aspect_ratio;  // It only suggests a picture size.
  return a == b;
}

}  // namespace

bool SamePose(const Mesh& mesh, const ObjectState& a, const ObjectState& b) {
  if (a.mesh != b.mesh || a.random != b.random) return false;
  const bool skinned = a.joints && mesh.influences > 0;
  if (skinned != (b.joints && mesh.influences > 0)) return false;
  if (skinned ? !SameSkinning(mesh, *a.joints, *b.joints) : a.to_world != b.to_world) return false;
  if (a.baked != b.baked && !(a.baked && b.baked && *a.baked == *b.baked)) return false;
  return SameMorph(mesh, a.morph_weights, b.morph_weights);
}

StateDiff Diff(const Scene& scene, const FrameState& before, const FrameState& after) {
  StateDiff diff;
  diff.camera_changed = !SameView(before.camera, after.camera);
  diff.lights_changed =
      !std::ranges::is_permutation(before.lights, after.lights) || before.world != after.world;
  MaterialComparison materials(before, after);
  for (uint32_t i = 0; i < scene.objects.size(); ++i) {
    const ObjectState& was = before.objects[i];
    const ObjectState& is = after.objects[i];
    if (was.visible && is.visible && materials.Same(was.material, is.material) &&
        was.visibility == is.visibility && SamePose(MeshOf(scene, after, i), was, is)) {
      diff.unchanged.push_back(i);
      continue;
    }
    if (was.visible) {
      diff.ghost.push_back(i);
      diff.lights_changed |= before.materials[was.material].Emits();
    }
    if (is.visible) {
      diff.dynamic.push_back(i);
      diff.lights_changed |= after.materials[is.material].Emits();
    }
  }
  return diff;
}

}  // namespace residua
