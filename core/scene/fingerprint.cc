#include "core/scene/fingerprint.h"

#include <algorithm>
#include <map>
#include <string_view>

#include "core/base/sha256.h"
#include "core/scene/material_fields.h"

namespace residua {
namespace {

// How many of a material's fields are always hashed. A later one counts only where it differs from
// its default, so that adding one changes no stored fingerprint.
constexpr size_t kFirstNumberFields = 19;
constexpr size_t kFirstTextureFields = 12;

// Feeds SHA-256 with values whose boundaries cannot be confused.
class Digest {
 public:
  // Every kind of number goes in as a double, and -0 as 0.
  template <typename... Number>
  void Numbers(Number... numbers) {
    (Append(static_cast<double>(numbers) + 0.0), ...);
  }

  template <typename Vector>
  void Components(const Vector& vector) {
    for (int i = 0; i < Vector::length(); ++i) Numbers(vector[i]);
  }

  void Matrix(const glm::dmat4& matrix) {
    for (int column = 0; column < 4; ++column) Components(glm::dvec3(matrix[column]));
  }

  template <typename Container>
  void Array(const Container& array) {
    Numbers(array.size());
    sha_.Add(pending_);
    pending_.clear();
    sha_.Add({reinterpret_cast<const char*>(array.data()), array.size() * sizeof(array[0])});
  }

  // Comes before a value that is hashed only when it is in use.
  void Tag(std::string_view name) { Array(name); }

  void Set(std::vector<std::string> fingerprints) {
    std::ranges::sort(fingerprints);
    Numbers(fingerprints.size());
    for (const std::string& fingerprint : fingerprints) Array(fingerprint);
  }

  std::string Finish() {
    sha_.Add(pending_);
    return sha_.Finish();
  }

 private:
  void Append(double number) {
    pending_.append(reinterpret_cast<const char*>(&number), sizeof(number));
  }

  Sha256 sha_;
  std::string pending_;
};

void AddVisibility(const Visibility& visibility, Digest& digest) {
  if (visibility == Visibility()) return;
  digest.Tag("visibility");
  digest.Numbers(visibility.hidden_from, visibility.holdout, visibility.link, visibility.unlit_by,
                 visibility.no_shadow_for);
}

void AddOptics(const Camera& camera, Digest& digest) {
  if (camera.is_gltf()) return;
  digest.Tag("optics");
  digest.Components(camera.shift);
  digest.Numbers(camera.pixel_aspect, camera.aperture_blades, camera.aperture_rotation,
                 camera.aperture_ratio, camera.exposure);
}

// The nodes' names are not in it.
void AddGraph(const SharedGraph& graph, const std::vector<std::string>& images, Digest& digest) {
  if (!graph) return;
  const auto add_input = [&](const NodeInput& input) {
    digest.Numbers(input.node, input.output, input.given);
    digest.Components(input.value);
  };
  digest.Tag("graph");
  digest.Numbers(graph->nodes.size(), graph->displacement_method);
  add_input(graph->surface);
  add_input(graph->displacement);
  if (graph->volume.linked()) {
    digest.Tag("volume");
    add_input(graph->volume);
  }
  for (const Node& node : graph->nodes) {
    digest.Tag(node.type->name);
    for (size_t i = 0; i < node.inputs.size(); ++i) {
      if (!node.inputs[i].given) continue;
      digest.Tag(node.type->inputs[i].name);
      add_input(node.inputs[i]);
    }
    for (size_t i = 0; i < node.options.size(); ++i) {
      const NodeType::Option& option = node.type->options[i];
      if (!option.is_later || node.options[i] != option.values[0]) digest.Tag(node.options[i]);
    }
    digest.Array(node.table);
    digest.Numbers(node.images.size());
    for (const uint32_t image : node.images) digest.Array(images[image]);
  }
}

std::string HashLight(const PunctualLight& light, const std::vector<std::string>& images) {
  Digest digest;
  digest.Numbers(light.kind, light.range, light.inner_cone_angle, light.outer_cone_angle);
  digest.Components(light.intensity);
  digest.Components(light.position);
  digest.Components(light.direction);
  if (light.is_gltf()) return digest.Finish();
  digest.Components(light.right);
  digest.Components(light.half_size);
  digest.Components(light.cone_stretch);
  digest.Numbers(light.spread, light.radius, light.soft_falloff, light.smooth_cone,
                 light.angular_radius, light.only_sampled);
  AddVisibility(light.visibility, digest);
  AddGraph(light.graph, images, digest);
  return digest.Finish();
}

}  // namespace

Fingerprinter::Fingerprinter(const Scene& scene, double aspect_ratio)
    : scene_(scene), clipping_(scene, aspect_ratio) {
  for (const Mesh& mesh : scene.meshes) meshes_.push_back(HashMesh(mesh));
  for (const TextureImage& image : scene.images) {
    Digest digest;
    digest.Numbers(image.width, image.height);
    digest.Array(image.rgba8);
    digest.Array(image.rgba16);
    if (!image.rgba_float.empty()) digest.Array(image.rgba_float);
    images_.push_back(digest.Finish());
  }
  Digest digest;
  digest.Components(scene.environment.color);
  digest.Numbers(scene.environment.width, scene.environment.height);
  digest.Array(scene.environment.map);
  environment_ = digest.Finish();
}

Fingerprinter::HashedMesh Fingerprinter::HashMesh(const Mesh& mesh) {
  Digest digest;
  digest.Array(mesh.triangles);
  digest.Array(mesh.positions);
  digest.Array(mesh.normals);
  digest.Array(mesh.tangents);
  digest.Array(mesh.colors);
  digest.Numbers(mesh.uv_sets.size(), mesh.morph_targets.size(), mesh.influences);
  for (const std::vector<glm::vec2>& uvs : mesh.uv_sets) digest.Array(uvs);
  for (const MorphTarget& target : mesh.morph_targets) {
    digest.Array(target.positions);
    digest.Array(target.normals);
    digest.Array(target.tangents);
    if (target.colors.empty() && target.uv_sets.empty()) continue;
    digest.Tag("colors and uv_sets");
    digest.Array(target.colors);
    digest.Numbers(target.uv_sets.size());
    for (const std::vector<glm::vec2>& uvs : target.uv_sets) digest.Array(uvs);
  }

  for (const std::vector<glm::vec4>& values : mesh.attributes) {
    digest.Tag("attribute");
    digest.Array(values);
  }

  if (!mesh.strands.empty()) {
    digest.Tag("strands");
    digest.Numbers(mesh.strands.shape);
    digest.Array(mesh.strands.radii);
    digest.Array(mesh.strands.randoms);
  }
  for (const Grid& grid : mesh.grids) {
    digest.Tag("grid");
    digest.Numbers(grid.nearest);
    digest.Matrix(grid.to_voxels);
    digest.Array(grid.blocks);
    digest.Array(grid.values);
  }

  // Joints are numbered by first use, so that their order in the skin does not matter.
  HashedMesh hashed;
  std::vector<int> rank(mesh.joints.empty() ? 0 : std::ranges::max(mesh.joints) + 1, -1);
  std::vector<uint16_t> ranked(mesh.joints.size());
  for (size_t i = 0; i < mesh.joints.size(); ++i) {
    if (mesh.weights[i] == 0) continue;
    if (rank[mesh.joints[i]] < 0) {
      rank[mesh.joints[i]] = static_cast<int>(hashed.joints.size());
      hashed.joints.push_back(mesh.joints[i]);
    }
    ranked[i] = static_cast<uint16_t>(rank[mesh.joints[i]]);
  }
  digest.Array(ranked);
  digest.Array(mesh.weights);
  hashed.fingerprint = digest.Finish();
  return hashed;
}

std::string Fingerprinter::OfMaterial(const Material& material) const {
  const Material look = Appearance(material);
  Digest digest;
  digest.Numbers(look.alpha_mode, look.double_sided, look.unlit);
  static const Material defaults;
  for (size_t i = 0; i < NumberFields().size(); ++i) {
    const NumberField& field = NumberFields()[i];
    if (i >= kFirstNumberFields) {
      if (std::ranges::equal(field.In(look), field.In(defaults))) continue;
      digest.Tag(field.name);
    }
    for (const float value : field.In(look)) digest.Numbers(value);
  }
  for (size_t i = 0; i < TextureFields().size(); ++i) {
    const TextureField& field = TextureFields()[i];
    const TextureRef& texture = look.*field.member;
    if (i >= kFirstTextureFields) {
      if (!texture) continue;
      digest.Tag(field.name);
    }
    digest.Numbers(static_cast<bool>(texture));
    if (!texture) continue;
    digest.Array(images_[texture.image]);
    digest.Numbers(texture.uv_set, texture.wrap_s, texture.wrap_t, texture.nearest,
                   texture.rotation);
    digest.Components(texture.offset);
    digest.Components(texture.scale);
  }
  AddGraph(look.graph, images_, digest);
  return digest.Finish();
}

std::string Fingerprinter::OfObject(const Mesh& mesh, const HashedMesh& hashed,
                                    const ObjectState& state, const std::string& material) {
  const bool skinned = state.joints && mesh.influences > 0;
  Digest digest;
  digest.Array(hashed.fingerprint);
  digest.Array(material);
  digest.Numbers(skinned, state.baked != nullptr);
  if (skinned) {
    for (const uint16_t joint : hashed.joints) digest.Matrix((*state.joints)[joint]);
  } else {
    digest.Matrix(state.to_world);
  }
  for (size_t i = 0; i < mesh.morph_targets.size(); ++i) {
    if (mesh.morph_targets[i].empty()) continue;
    digest.Numbers(i < state.morph_weights.size() ? state.morph_weights[i] : 0);
  }
  if (state.baked) {
    digest.Array(state.baked->positions);
    digest.Array(state.baked->normals);
  }
  AddVisibility(state.visibility, digest);
  if (state.random != 0) {
    digest.Tag("random");
    digest.Numbers(state.random);
  }
  return digest.Finish();
}

std::vector<std::string> Fingerprinter::OfObjects(const FrameState& state) const {
  std::vector<std::string> materials(state.materials.size());
  std::vector<std::string> objects(state.objects.size());
  std::map<const StreamedMesh*, HashedMesh> streamed;
  for (size_t i = 0; i < objects.size(); ++i) {
    const ObjectState& object = state.objects[i];
    if (!object.visible) continue;
    std::string& material = materials[object.material];
    if (material.empty()) material = OfMaterial(state.materials[object.material]);
    const Mesh& mesh = MeshOf(scene_, state, i);
    if (object.mesh && !streamed.contains(object.mesh.get()))
      streamed[object.mesh.get()] = HashMesh(mesh);
    const HashedMesh& hashed =
        object.mesh ? streamed[object.mesh.get()] : meshes_[scene_.objects[i].mesh];
    objects[i] = OfObject(mesh, hashed, object, material);
  }
  return objects;
}

std::string Fingerprinter::OfState(const FrameState& state) const {
  return Combine(state, OfObjects(state));
}

std::string Fingerprinter::OfState(const FrameState& state,
                                   const std::vector<uint32_t>& objects) const {
  const std::vector<std::string> all = OfObjects(state);
  std::vector<std::string> chosen(all.size());
  for (const uint32_t object : objects) chosen[object] = all[object];
  return Combine(state, std::move(chosen));
}

std::string Fingerprinter::OfLight(const PunctualLight& light) const {
  return HashLight(light, images_);
}

std::string Fingerprinter::Combine(const FrameState& state,
                                   std::vector<std::string> objects) const {
  Digest digest;
  digest.Array(std::string_view("residua state 1"));
  ClipTest::Cuts cuts;
  for (uint32_t i = 0; i < objects.size(); ++i) {
    if (!objects[i].empty()) clipping_.AddCuts(state, i, cuts);
  }
  std::erase(objects, std::string());
  digest.Set(std::move(objects));
  std::vector<std::string> lights;
  lights.reserve(state.lights.size());
  for (const PunctualLight& light : state.lights) lights.push_back(OfLight(light));
  digest.Set(std::move(lights));
  digest.Array(environment_);
  AddGraph(state.world, images_, digest);
  const Camera& camera = state.camera;
  digest.Matrix(camera.to_world);
  digest.Numbers(camera.orthographic, camera.yfov, camera.half_height, camera.aperture_radius,
                 camera.focus_distance);
  AddOptics(camera, digest);
  const auto is_seen = [](const PunctualLight& light) {
    return light.has_size() && (light.visibility.hidden_from & RayKind::kCamera) == 0;
  };
  if (std::ranges::any_of(state.lights, is_seen) || HasVolume(state.world)) {
    cuts = {.near = true, .far = true};
  }
  if (cuts.near) {
    digest.Tag("clip_near");
    digest.Numbers(camera.clip_near);
  }
  if (cuts.far) {
    digest.Tag("clip_far");
    digest.Numbers(camera.clip_far);
  }
  return digest.Finish();
}

}  // namespace residua
