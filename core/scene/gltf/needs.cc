#include "core/scene/gltf/needs.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/strip.h"
#include "core/scene/refusal.h"

namespace residua::gltf {
namespace {

using Links = std::vector<std::vector<size_t>>;

// Calls `use` for each element of an array, and goes on after a refusal.
template <typename Use>
void ForEachSound(const Json& owner, const char* path, const Use& use) {
  CatchRefusal([&] {
    const Json array = owner[path];
    for (size_t i = 0; i < array.size(); ++i) {
      CatchRefusal([&] {
        use(array.Element(i));
        return true;
      }).IgnoreError();
    }
    return true;
  }).IgnoreError();
}

// Marks the nodes in `waiting`, and all that their links lead to.
void MarkReachable(const Links& links, std::vector<size_t> waiting, std::vector<bool>& marked) {
  while (!waiting.empty()) {
    const size_t node = waiting.back();
    waiting.pop_back();
    if (marked[node]) continue;
    marked[node] = true;
    waiting.insert(waiting.end(), links[node].begin(), links[node].end());
  }
}

// Notes the materials that clips point to, and says whether any clip may drive morph weights.
bool SurveyClips(const Asset& asset, std::set<size_t>& materials) {
  bool weights = false;
  ForEachSound(asset.root(), "animations", [&](const Json& clip) {
    ForEachSound(clip, "channels", [&](const Json& channel) {
      const std::string pointer =
          channel["target/extensions/KHR_animation_pointer/pointer"].String("");
      absl::string_view path = pointer;
      if (size_t index = 0; absl::ConsumePrefix(&path, "/materials/") &&
                            absl::SimpleAtoi(path.substr(0, path.find('/')), &index)) {
        materials.insert(index);
      }
      weights |= pointer.find("/weights") != std::string::npos;
      weights |= channel["target/path"].String("") == "weights";
    });
  });
  return weights;
}

bool HasWeight(const Json& owner) {
  bool found = false;
  ForEachSound(owner, "weights", [&](const Json& weight) { found |= weight.Number() != 0; });
  return found;
}

}  // namespace

Needs::Needs(const Asset& asset, const std::vector<size_t>& roots) {
  const Json all = asset["nodes"];
  Links children(all.size());
  for (size_t i = 0; i < children.size(); ++i) {
    ForEachSound(all.Element(i), "children",
                 [&](const Json& child) { children[i].push_back(child.IndexInto(all)); });
  }
  nodes_in_scene.resize(all.size());
  MarkReachable(children, roots, nodes_in_scene);

  const bool keys_weights = SurveyClips(asset, keyed_materials);
  std::vector<size_t> placed;
  std::set<size_t> meshes;
  std::set<size_t> skins;
  for (size_t i = 0; i < all.size(); ++i) {
    if (!nodes_in_scene[i]) continue;
    const Json node = all.Item("node", i);
    if (node["mesh"] || node["camera"] || node["extensions/KHR_lights_punctual"])
      placed.push_back(i);
    if (!node["mesh"]) continue;
    const size_t mesh = node["mesh"].IndexInto(asset["meshes"]);
    const bool is_new = meshes.insert(mesh).second;
    if (keys_weights || HasWeight(node) || (is_new && HasWeight(asset["meshes"].Element(mesh)))) {
      morphed_meshes.insert(mesh);
    }
    if (!node["skin"]) continue;
    skinned_meshes.insert(mesh);
    if (!skins.insert(node["skin"].Unsigned()).second) continue;
    ForEachSound(asset["skins"].Element(node["skin"].Unsigned()), "joints",
                 [&](const Json& joint) { placed.push_back(joint.IndexInto(all)); });
  }

  // A node that has a parent in the scene owes nothing to one outside it.
  Links parents(all.size());
  for (size_t i = 0; i < children.size(); ++i) {
    for (const size_t child : children[i]) parents[child].push_back(i);
  }
  const auto outside = [&](size_t node) { return !nodes_in_scene[node]; };
  for (std::vector<size_t>& list : parents) {
    if (!std::ranges::all_of(list, outside)) std::erase_if(list, outside);
  }
  transforms.resize(all.size());
  MarkReachable(parents, std::move(placed), transforms);
  nodes = transforms;
  for (size_t i = 0; i < all.size(); ++i) nodes[i] = nodes[i] || nodes_in_scene[i];
}

bool HasEffect(std::string_view field, const Material& material) {
  if (field == "alpha_cutoff") return material.alpha_mode == AlphaMode::kMask;
  if (material.unlit) return field.starts_with("base_color");
  if (field.starts_with("emissive_")) return material.emissive != glm::vec3(0);
  if (field.starts_with("specular_")) return material.specular != 0;
  if (field.starts_with("transmission_") || field.starts_with("attenuation_") ||
      field == "thickness") {
    return material.transmission != 0;
  }
  if (field.starts_with("clearcoat_")) return material.clearcoat != 0;
  if (field.starts_with("sheen_") && field != "sheen_color") {
    return material.sheen_color != glm::vec3(0);
  }
  if (field.starts_with("anisotropy_")) return material.anisotropy != 0;
  if (field.starts_with("iridescence_")) return material.iridescence != 0;
  if (field.starts_with("diffuse_transmission_")) return material.diffuse_transmission != 0;
  return true;
}

}  // namespace residua::gltf
