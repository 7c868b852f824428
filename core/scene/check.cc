#include "core/scene/check.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <glm/glm.hpp>
#include <numbers>
#include <numeric>
#include <set>
#include <span>

#include "core/scene/graph/check.h"
#include "core/scene/grid.h"
#include "core/scene/limits.h"
#include "core/scene/material_fields.h"
#include "core/scene/refusal.h"
#include "core/scene/strands.h"
#include "core/scene/tangents.h"

namespace residua {
namespace {

bool Bounded(double value) { return std::abs(value) <= limits::kCoordinate; }

void CheckRange(const char* what, double value, double least, double most) {
  if (!(value >= least && value <= most)) {
    Refuse(what, " is ", value, ", but must be between ", least, " and ", most);
  }
}

template <typename Vector>
void CheckVertexArray(const char* what, const std::vector<Vector>& array, size_t vertices) {
  if (!array.empty() && array.size() != vertices) {
    Refuse("there are ", array.size(), " ", what, " for ", vertices, " vertices");
  }
  for (size_t v = 0; v < array.size(); ++v) {
    for (int i = 0; i < Vector::length(); ++i) {
      if (!Bounded(array[v][i])) Refuse("the ", what, " hold ", array[v][i], " at vertex ", v);
    }
  }
}

// Empties an array that displaces nothing.
template <typename Vector>
void CheckDisplacements(std::vector<Vector>& array, size_t vertices) {
  CheckVertexArray("displacements of a morph target", array, vertices);
  if (std::ranges::all_of(array, [](const Vector& d) { return d == Vector(0); })) {
    array = std::vector<Vector>();
  }
}

void CheckMorphTarget(const Mesh& mesh, MorphTarget& target) {
  const size_t vertices = mesh.positions.size();
  for (std::vector<glm::vec3>* array : {&target.positions, &target.normals, &target.tangents}) {
    CheckDisplacements(*array, vertices);
  }
  CheckDisplacements(target.colors, vertices);
  if (!target.colors.empty() && mesh.colors.empty()) {
    Refuse("a morph target displaces colours, which the mesh lacks");
  }
  for (size_t set = 0; set < target.uv_sets.size(); ++set) {
    CheckDisplacements(target.uv_sets[set], vertices);
    if (!target.uv_sets[set].empty() && !HasUvSet(mesh, static_cast<int>(set))) {
      Refuse("a morph target displaces UV set ", set, ", which the mesh lacks");
    }
  }
  while (!target.uv_sets.empty() && target.uv_sets.back().empty()) target.uv_sets.pop_back();
}

void CheckJointWeights(Mesh& mesh) {
  CheckRange("the number of joints for each vertex", mesh.influences, 0, limits::kInfluences);
  const size_t size = mesh.positions.size() * mesh.influences;
  if (mesh.joints.size() != size || mesh.weights.size() != size) {
    Refuse("there are ", mesh.joints.size(), " joint indices and ", mesh.weights.size(),
           " weights where ", size, " of each are needed");
  }
  for (size_t start = 0; start < size; start += mesh.influences) {
    const auto weights = std::span(mesh.weights).subspan(start, mesh.influences);
    for (const float weight : weights) CheckRange("a joint weight", weight, 0, limits::kCoordinate);
    const float sum = std::accumulate(weights.begin(), weights.end(), 0.0F);
    // A vertex without weights follows its first joint, as in most viewers.
    if (sum == 0) weights[0] = 1;
    // Weights that are right to within rounding stay as they are, so checking twice is harmless.
    if (sum == 0 || std::abs(sum - 1) < 1e-5F) continue;
    for (float& weight : weights) weight /= sum;
  }
}

void CheckImage(const TextureImage& image) {
  CheckImageSize(image.width, image.height);
  const size_t values = size_t{4} * image.width * image.height;
  const std::array sizes = {image.rgba8.size(), image.rgba16.size(), image.rgba_float.size()};
  if (std::ranges::max(sizes) != values || std::ranges::count(sizes, 0) != 2) {
    Refuse("its pixels are not ", image.width, "x", image.height, " of RGBA");
  }
  for (const float value : image.rgba_float) {
    if (!Bounded(value)) Refuse("a pixel holds ", value);
  }
}

void CheckRadiance(const char* what, const glm::vec3& color) {
  for (int i = 0; i < 3; ++i) CheckRange(what, color[i], 0, limits::kRadiance);
}

void CheckEnvironment(const Environment& environment) {
  CheckRadiance("its colour", environment.color);
  if (environment.map.empty() && environment.width == 0 && environment.height == 0) return;
  CheckImageSize(environment.width, environment.height);
  if (environment.map.size() != static_cast<size_t>(environment.width) * environment.height) {
    Refuse("its pixels are not ", environment.width, "x", environment.height, " of RGB");
  }
  for (const glm::vec3& pixel : environment.map) CheckRadiance("a pixel", pixel);
}

void CheckTransform(const char* what, const glm::dmat4& m) {
  if (!InReach(m)) Refuse(what, " holds NaN, or a number beyond ", limits::kCoordinate);
  if (glm::dvec4(m[0].w, m[1].w, m[2].w, m[3].w) != glm::dvec4(0, 0, 0, 1)) {
    Refuse("the last row of ", what, " is not 0, 0, 0, 1. Is it transposed?");
  }
}

}  // namespace

bool InReach(const glm::dvec3& point) {
  return Bounded(point.x) && Bounded(point.y) && Bounded(point.z);
}

bool InReach(const glm::dmat4& matrix) {
  return InReach(glm::dvec3(matrix[0])) && InReach(glm::dvec3(matrix[1])) &&
         InReach(glm::dvec3(matrix[2])) && InReach(glm::dvec3(matrix[3]));
}

void CheckImageSize(uint64_t width, uint64_t height) {
  if (width == 0 || height == 0) Refuse("it has no pixels");
  if (std::max(width, height) > limits::kImageSide || width * height > limits::kImagePixels) {
    Refuse("it is ", width, "x", height, " pixels; the limit is ", limits::kImageSide,
           " a side and ", limits::kImagePixels, " in all");
  }
}

void CheckImageBytes(uint64_t total) {
  if (total > limits::kAllImageBytes) {
    Refuse("it brings the decoded images past the limit of ",
           limits::kAllImageBytes / limits::kGibibyte, " GiB");
  }
}

namespace {

void CheckArrays(Mesh& mesh) {
  const size_t vertices = mesh.positions.size();
  for (const glm::uvec3& triangle : mesh.triangles) {
    const uint32_t index = std::max({triangle.x, triangle.y, triangle.z});
    if (index >= vertices) {
      Refuse("vertex index ", index, " is out of range: there are ", vertices, " vertices");
    }
  }
  CheckVertexArray("positions", mesh.positions, vertices);
  CheckVertexArray("normals", mesh.normals, vertices);
  CheckVertexArray("tangents", mesh.tangents, vertices);
  CheckVertexArray("colours", mesh.colors, vertices);
  for (glm::vec4& color : mesh.colors) color = glm::clamp(color, 0.0F, 1.0F);
  for (const auto& uvs : mesh.uv_sets) CheckVertexArray("texture coordinates", uvs, vertices);
  CheckRange("the number of attributes", static_cast<double>(mesh.attributes.size()), 0,
             limits::kAttributes);
  for (const auto& values : mesh.attributes) CheckVertexArray("attributes", values, vertices);
  if (const auto& set = mesh.tangents_from_uv_set;
      set && (mesh.tangents.empty() || !HasUvSet(mesh, *set))) {
    Refuse("its tangents are said to come from UV set ", *set, ", but it lacks them or the set");
  }
  for (MorphTarget& target : mesh.morph_targets) CheckMorphTarget(mesh, target);
  CheckJointWeights(mesh);
  CompleteStrands(mesh);
  if (mesh.grids.size() > limits::kGrids) {
    Refuse("it has ", mesh.grids.size(), " grids; the limit is ", limits::kGrids);
  }
  ForEach(
      mesh.grids.size(),
      [&](size_t i) { return absl::StrCat("grid ", i, " ", Quoted(mesh.grids[i].name)); },
      [&](size_t i) { CompleteGrid(mesh.grids[i]); });
}

}  // namespace

void CheckMesh(Mesh& mesh) {
  if (mesh.name.empty()) return CheckArrays(mesh);
  Concerning(Quoted(mesh.name), [&] { CheckArrays(mesh); });
}

void CheckSceneSize(const Scene& scene) {
  uint64_t triangles = 0;
  for (const Mesh& mesh : scene.meshes) triangles += mesh.triangles.size();
  uint64_t placed = 0;
  for (const Object& object : scene.objects) placed += scene.meshes[object.mesh].triangles.size();
  const auto check = [](uint64_t count, const char* what, uint64_t limit) {
    if (count > limit) Refuse("there are ", count, " ", what, "; the limit is ", limit);
  };
  check(scene.objects.size(), "objects", limits::kObjects);
  check(triangles, "triangles", limits::kTriangles);
  check(placed, "triangles with all instances counted", limits::kPlacedTriangles);
}

void CheckScene(Scene& scene) {
  for (const Object& object : scene.objects) {
    if (object.mesh >= scene.meshes.size()) {
      Refuse("object ", Quoted(object.name), " uses mesh ", object.mesh, " of ",
             scene.meshes.size());
    }
  }
  ForEach(scene.meshes.size(), Numbered("mesh"), [&](size_t i) { CheckMesh(scene.meshes[i]); });
  CheckSceneSize(scene);
  ForEach(scene.images.size(), Numbered("image"), [&](size_t i) { CheckImage(scene.images[i]); });
  Concerning("the environment", [&] { CheckEnvironment(scene.environment); });
}

void CheckMaterial(const Scene& scene, const Material& material) {
  CheckImagesOf(material.graph, scene);
  for (const NumberField& field : NumberFields()) {
    for (const float value : field.In(material)) {
      CheckRange(field.name, value, field.least, field.most);
    }
  }
  CheckRadiance("its radiance", material.emissive * material.emissive_strength);
  for (const TextureField& field : TextureFields()) {
    const TextureRef& texture = material.*field.member;
    if (!texture) continue;
    if (static_cast<size_t>(texture.image) >= scene.images.size()) {
      Refuse(field.name, " uses image ", texture.image, " of ", scene.images.size());
    }
    if (!scene.images[texture.image].rgba_float.empty()) {
      Refuse(field.name, " uses image ", texture.image, ", whose floats only a graph can read");
    }
    CheckRange("a texture's UV set", texture.uv_set, 0, limits::kUvSets - 1);
    if (!InReach({texture.offset, texture.rotation}) || !InReach({texture.scale, 0})) {
      Refuse("the transform of ", field.name, " is not finite");
    }
  }
}

void CheckCamera(const Camera& camera) {
  CheckTransform("its transform", camera.to_world);
  const glm::dmat3 rotation(camera.to_world);
  const glm::dmat3 error = glm::transpose(rotation) * rotation - glm::dmat3(1);
  if (glm::length(error[0]) + glm::length(error[1]) + glm::length(error[2]) > 1e-3) {
    Refuse("its transform is not a rotation and a translation");
  }
  constexpr double kTiny = 1 / limits::kCoordinate;
  CheckRange("yfov, in radians,", camera.yfov, kTiny, std::numbers::pi - 1e-6);
  CheckRange("its half height", camera.half_height, kTiny, limits::kCoordinate);
  CheckRange("its aspect ratio", camera.aspect_ratio, 0, limits::kCoordinate);
  CheckRange("its aperture's radius", camera.aperture_radius, 0, limits::kCoordinate);
  CheckRange("its focus distance", camera.focus_distance, kTiny, limits::kCoordinate);
  CheckRange("its near clip plane", camera.clip_near, 0, limits::kCoordinate);
  CheckRange("its far clip plane", camera.clip_far, camera.clip_near,
             std::numeric_limits<double>::infinity());
  CheckRange("its shift", glm::length(camera.shift), 0, 1e6);
  CheckRange("its pixel aspect", camera.pixel_aspect, 1e-3, 1e3);
  if (camera.aperture_blades != 0)
    CheckRange("its number of blades", camera.aperture_blades, 3, 1024);
  CheckRange("its aperture's rotation", camera.aperture_rotation, -1e6, 1e6);
  CheckRange("its aperture's ratio", camera.aperture_ratio, 1e-3, 1e6);
  CheckRange("its exposure", camera.exposure, 0, 1e9);
}

void CheckVisibility(const Visibility& visibility) {
  if (std::popcount(visibility.link) > 1) Refuse("its link has more than one bit");
}

void CheckLight(const PunctualLight& light) {
  CheckRadiance("its intensity", light.intensity);
  if (!InReach(light.position)) Refuse("its position is NaN, or beyond ", limits::kCoordinate);
  CheckRange("the length of its direction", glm::length(light.direction), 0.999, 1.001);
  CheckRange("its range", light.range, 0, std::numeric_limits<float>::max());
  CheckRange("its outer cone angle", light.outer_cone_angle, 0, std::numbers::pi_v<float> / 2);
  CheckRange("its inner cone angle", light.inner_cone_angle, 0, light.outer_cone_angle);
  if (light.right != glm::vec3(0)) {
    CheckRange("the length of its right", glm::length(light.right), 0.999, 1.001);
    CheckRange("the cosine between its right and its direction",
               glm::dot(light.right, light.direction), -0.001, 0.001);
  }
  for (int axis = 0; axis < 2; ++axis) {
    CheckRange("its half size", light.half_size[axis], light.is_flat() ? 1e-9 : 0,
               light.is_flat() ? limits::kCoordinate : 0);
    CheckRange("its cone's stretch", light.cone_stretch[axis], 1e-6, 1e6);
  }
  CheckRange("its spread", light.spread, 1e-3, std::numbers::pi_v<float>);
  const bool is_directional = light.kind == PunctualLight::Kind::kDirectional;
  CheckRange("its radius", light.radius, 0,
             light.is_flat() || is_directional ? 0 : limits::kCoordinate);
  CheckRange("its angular radius", light.angular_radius, 0,
             is_directional ? std::numbers::pi_v<float> / 2 : 0);
  if (light.range > 0 &&
      (light.has_size() || light.smooth_cone || light.cone_stretch != glm::vec2(1))) {
    Refuse("a light with a size, or a smooth or stretched cone, cannot have a range");
  }
  CheckVisibility(light.visibility);
}

void CheckObject(const Mesh& mesh, const ObjectState& object, size_t materials) {
  if (object.material >= materials) Refuse("it uses material ", object.material, " of ", materials);
  CheckTransform("its transform", object.to_world);
  CheckVisibility(object.visibility);
  CheckRange("its random number", object.random, 0, 1);
  if (object.mesh && (object.joints || object.baked || !object.morph_weights.empty())) {
    Refuse("a mesh that stands in for its own cannot be deformed");
  }
  if (!object.morph_weights.empty() && object.morph_weights.size() != mesh.morph_targets.size()) {
    Refuse("it has ", object.morph_weights.size(), " weights for ", mesh.morph_targets.size(),
           " morph targets");
  }
  for (const float weight : object.morph_weights) {
    if (!Bounded(weight)) Refuse("a morph weight is ", weight);
  }
}

void CheckJoints(const std::vector<glm::dmat4>& joints) {
  for (const glm::dmat4& joint : joints) CheckTransform("a joint's matrix", joint);
}

void CheckState(const Scene& scene, const FrameState& state) {
  if (state.objects.size() != scene.objects.size()) {
    Refuse("there are ", state.objects.size(), " states for ", scene.objects.size(), " objects");
  }
  ForEach(
      state.materials.size(),
      [&](size_t i) { return absl::StrCat("material ", i, " ", Quoted(state.materials[i].name)); },
      [&](size_t i) { CheckMaterial(scene, state.materials[i]); });
  std::set<const void*> checked_joints = {nullptr};
  ForEach(
      state.objects.size(), [&](size_t i) { return "object " + Quoted(scene.objects[i].name); },
      [&](size_t i) {
        CheckObject(MeshOf(scene, state, i), state.objects[i], state.materials.size());
        const auto& joints = state.objects[i].joints;
        if (checked_joints.insert(joints.get()).second) CheckJoints(*joints);
      });
  ForEach(state.lights.size(), Numbered("light"), [&](size_t i) {
    CheckLight(state.lights[i]);
    CheckImagesOf(state.lights[i].graph, scene);
  });
  Concerning("the world", [&] { CheckImagesOf(state.world, scene); });
  Concerning("the camera", [&] { CheckCamera(state.camera); });
}

size_t JointsNeeded(const Mesh& mesh) {
  size_t needed = 0;
  for (size_t i = 0; i < mesh.joints.size(); ++i) {
    if (mesh.weights[i] != 0) needed = std::max<size_t>(needed, mesh.joints[i] + 1);
  }
  return needed;
}

void CheckJointCount(size_t needed, size_t joints) {
  if (needed > joints) {
    Refuse("joint index ", needed - 1, " is out of range: there are ", joints, " joints");
  }
}

void CheckBaked(const Mesh& mesh, const BakedVertices& baked) {
  if (baked.positions.empty()) Refuse("its baked vertices have no positions");
  CheckVertexArray("baked positions", baked.positions, mesh.positions.size());
  CheckVertexArray("baked normals", baked.normals, mesh.positions.size());
}

}  // namespace residua
