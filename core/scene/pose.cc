#include "core/scene/pose.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <optional>

#include "core/scene/tangents.h"

namespace residua {
namespace {

// The inverse transpose times the determinant. It exists for a flattening transform too.
glm::dmat3 Cofactors(const glm::dmat3& m) {
  return {glm::cross(m[1], m[2]), glm::cross(m[2], m[0]), glm::cross(m[0], m[1])};
}

glm::vec3 UnitOrZero(const glm::dvec3& v) {
  const double length = glm::length(v);
  return length > 0 && std::isfinite(length) ? glm::vec3(v / length) : glm::vec3(0);
}

// A transform, with what it does to directions.
struct Placement {
  explicit Placement(const glm::dmat4& matrix)
      : linear(matrix),
        translation(matrix[3]),
        mirrors(glm::determinant(linear) < 0),
        for_normals(Cofactors(linear) * (mirrors ? -1.0 : 1.0)) {}

  glm::dmat3 linear;
  glm::dvec3 translation;
  bool mirrors;
  glm::dmat3 for_normals;
};

glm::dmat4 BlendJoints(const Mesh& mesh, const std::vector<glm::dmat4>& joints, size_t vertex) {
  glm::dmat4 sum(0);
  double total = 0;
  for (size_t i = vertex * mesh.influences; i < (vertex + 1) * mesh.influences; ++i) {
    if (mesh.weights[i] == 0) continue;
    sum += joints[mesh.joints[i]] * double{mesh.weights[i]};
    total += mesh.weights[i];
  }
  // Far from the origin, even the weights' rounding error would show.
  return total > 0 ? sum / total : sum;
}

std::vector<size_t> ActiveTargets(const Mesh& mesh, const ObjectState& state) {
  std::vector<size_t> active;
  for (size_t i = 0; i < std::min(state.morph_weights.size(), mesh.morph_targets.size()); ++i) {
    if (state.morph_weights[i] != 0) active.push_back(i);
  }
  return active;
}

glm::dvec3 Morphed(glm::dvec3 value, const Mesh& mesh, const std::vector<size_t>& active,
                   const ObjectState& state, std::vector<glm::vec3> MorphTarget::*array,
                   size_t vertex) {
  for (const size_t target : active) {
    const std::vector<glm::vec3>& displacements = mesh.morph_targets[target].*array;
    if (displacements.empty()) continue;
    value += glm::dvec3(displacements[vertex]) * double{state.morph_weights[target]};
  }
  return value;
}

// Adds `weight` times the displacements, if there are any.
template <typename Vector>
void Displace(const std::vector<Vector>& displacements, float weight, std::vector<Vector>& array) {
  for (size_t v = 0; v < std::min(displacements.size(), array.size()); ++v) {
    array[v] += displacements[v] * weight;
  }
}

void MorphColorsAndUvs(const Mesh& mesh, const std::vector<size_t>& active,
                       const ObjectState& state, PosedMesh& posed) {
  for (const size_t i : active) {
    const MorphTarget& target = mesh.morph_targets[i];
    if (!target.colors.empty() && posed.colors.empty()) posed.colors = mesh.colors;
    if (!target.uv_sets.empty() && posed.uv_sets.empty()) posed.uv_sets = mesh.uv_sets;
    Displace(target.colors, state.morph_weights[i], posed.colors);
    for (size_t set = 0; set < target.uv_sets.size(); ++set) {
      Displace(target.uv_sets[set], state.morph_weights[i], posed.uv_sets[set]);
    }
  }
  for (glm::vec4& color : posed.colors) color = glm::clamp(color, 0.0F, 1.0F);
}

// The tangents of the mesh as morph targets and baked vertices leave it, before skinning.
std::vector<glm::vec4> DeformedTangents(const Mesh& mesh, const std::vector<size_t>& active,
                                        const ObjectState& state,
                                        const std::vector<glm::vec2>& uvs) {
  std::vector<glm::vec3> positions = state.baked ? state.baked->positions : mesh.positions;
  std::vector<glm::vec3> normals = state.baked ? state.baked->normals : mesh.normals;
  for (const size_t i : active) {
    Displace(mesh.morph_targets[i].positions, state.morph_weights[i], positions);
    Displace(mesh.morph_targets[i].normals, state.morph_weights[i], normals);
  }
  return TangentsOf(mesh.triangles, positions, normals, uvs);
}

Bounds BoxAround(const std::vector<glm::vec3>& points) {
  Bounds box;
  for (const glm::vec3& point : points) box.Add(point);
  return box;
}

Bounds Transformed(const Bounds& box, const glm::dmat4& matrix) {
  if (box.empty()) return box;
  Bounds result{glm::dvec3(matrix[3]), glm::dvec3(matrix[3])};
  for (int axis = 0; axis < 3; ++axis) {
    const glm::dvec3 a = glm::dvec3(matrix[axis]) * box.lower[axis];
    const glm::dvec3 b = glm::dvec3(matrix[axis]) * box.upper[axis];
    result.lower += glm::min(a, b);
    result.upper += glm::max(a, b);
  }
  return result;
}

}  // namespace

bool Collapses(const glm::dmat4& to_world) {
  return Cofactors(glm::dmat3(to_world)) == glm::dmat3(0);
}

glm::dmat4 WithoutScale(const glm::dmat4& to_world) {
  const auto unit_or = [](const glm::dvec3& v, const glm::dvec3& fallback) {
    return glm::length(v) > 0 ? glm::normalize(v) : fallback;
  };
  const glm::dvec3 z = unit_or(to_world[2], {0, 0, 1});
  const glm::dvec3 any_up = std::abs(z.y) < 0.9 ? glm::dvec3(0, 1, 0) : glm::dvec3(0, 0, 1);
  // Where Y lies along Z, rounding alone would decide the cross product.
  const glm::dvec3 across = glm::cross(glm::dvec3(to_world[1]), z);
  const bool has_up = glm::length(across) > 1e-9 * glm::length(glm::dvec3(to_world[1]));
  const glm::dvec3 x = glm::normalize(has_up ? across : glm::cross(any_up, z));
  return {glm::dvec4(x, 0), glm::dvec4(glm::cross(z, x), 0), glm::dvec4(z, 0), to_world[3]};
}

PosedMesh Pose(const Mesh& mesh, const ObjectState& state, const glm::dvec3& origin) {
  const std::vector<glm::vec3>& positions = state.baked ? state.baked->positions : mesh.positions;
  const std::vector<glm::vec3>& normals = state.baked ? state.baked->normals : mesh.normals;
  const bool skinned = state.joints && mesh.influences > 0;
  const std::vector<size_t> active = ActiveTargets(mesh, state);

  PosedMesh posed;
  MorphColorsAndUvs(mesh, active, state, posed);
  const bool new_tangents = mesh.tangents_from_uv_set && (state.baked || !active.empty());
  if (new_tangents) {
    const auto& uv_sets = posed.uv_sets.empty() ? mesh.uv_sets : posed.uv_sets;
    posed.tangents = DeformedTangents(mesh, active, state, uv_sets[*mesh.tangents_from_uv_set]);
  }
  posed.positions.resize(positions.size());
  posed.normals.resize(normals.size());
  posed.tangents.resize(mesh.tangents.size());
  posed.radii = mesh.strands.radii;
  Placement place(state.to_world);
  const auto scale_of = [](const Placement& of) {
    return std::cbrt(std::abs(static_cast<float>(glm::determinant(of.linear))));
  };
  const float scale = scale_of(place);
  size_t mirrored_vertices = 0;
  for (size_t v = 0; v < positions.size(); ++v) {
    if (skinned) place = Placement(BlendJoints(mesh, *state.joints, v));
    mirrored_vertices += place.mirrors ? 1 : 0;
    const glm::dvec3 p = Morphed(positions[v], mesh, active, state, &MorphTarget::positions, v);
    posed.positions[v] = place.linear * p + (place.translation - origin);
    if (!posed.radii.empty()) posed.radii[v] *= skinned ? scale_of(place) : scale;
    if (!normals.empty()) {
      const glm::dvec3 n = Morphed(normals[v], mesh, active, state, &MorphTarget::normals, v);
      posed.normals[v] = UnitOrZero(place.for_normals * n);
    }
    if (!mesh.tangents.empty()) {
      const glm::vec4 tangent = new_tangents ? posed.tangents[v] : mesh.tangents[v];
      glm::dvec3 t(tangent);
      if (!new_tangents) t = Morphed(t, mesh, active, state, &MorphTarget::tangents, v);
      posed.tangents[v] = {UnitOrZero(place.linear * t), place.mirrors ? -tangent.w : tangent.w};
    }
  }
  posed.mirrored = 2 * mirrored_vertices > positions.size();
  return posed;
}

glm::dvec3 PoseVertex(const Mesh& mesh, const ObjectState& state, size_t vertex) {
  const glm::dvec3 point =
      Morphed((state.baked ? state.baked->positions : mesh.positions)[vertex], mesh,
              ActiveTargets(mesh, state), state, &MorphTarget::positions, vertex);
  const bool skinned = state.joints && mesh.influences > 0;
  return (skinned ? BlendJoints(mesh, *state.joints, vertex) : state.to_world) *
         glm::dvec4(point, 1);
}

void Bounds::Add(const glm::dvec3& point) {
  lower = glm::min(lower, point);
  upper = glm::max(upper, point);
}

void Bounds::Add(const Bounds& other) {
  lower = glm::min(lower, other.lower);
  upper = glm::max(upper, other.upper);
}

MeshBounds::MeshBounds(const Mesh& mesh) : whole_(BoxAround(mesh.positions)) {
  for (const MorphTarget& target : mesh.morph_targets) {
    displacements_.push_back(BoxAround(target.positions));
  }
  for (size_t i = 0; i < mesh.weights.size(); ++i) {
    if (mesh.weights[i] == 0) continue;
    if (mesh.joints[i] >= by_joint_.size()) by_joint_.resize(mesh.joints[i] + 1);
    by_joint_[mesh.joints[i]].Add(mesh.positions[i / mesh.influences]);
  }
}

Bounds MeshBounds::In(const ObjectState& state) const {
  if (state.mesh) return Transformed({state.mesh->lower, state.mesh->upper}, state.to_world);
  Bounds reach{glm::dvec3(0), glm::dvec3(0)};
  for (size_t i = 0; i < std::min(state.morph_weights.size(), displacements_.size()); ++i) {
    if (displacements_[i].empty()) continue;
    const glm::dvec3 a = displacements_[i].lower * double{state.morph_weights[i]};
    const glm::dvec3 b = displacements_[i].upper * double{state.morph_weights[i]};
    reach.lower += glm::min(a, b);
    reach.upper += glm::max(a, b);
  }
  const auto morphed = [&](const Bounds& box) {
    return Bounds{box.lower + reach.lower, box.upper + reach.upper};
  };
  const Bounds whole = state.baked ? BoxAround(state.baked->positions) : whole_;
  if (!state.joints || by_joint_.empty()) return Transformed(morphed(whole), state.to_world);

  // A skinned vertex is a weighted mean of the places to which its joints take it.
  Bounds result;
  for (size_t joint = 0; joint < by_joint_.size(); ++joint) {
    if (by_joint_[joint].empty()) continue;
    result.Add(
        Transformed(morphed(state.baked ? whole : by_joint_[joint]), (*state.joints)[joint]));
  }
  return result;
}

Bounds BoundsOf(const Scene& scene, const FrameState& state) {
  std::vector<std::optional<MeshBounds>> meshes(scene.meshes.size());
  Bounds bounds;
  for (size_t i = 0; i < scene.objects.size(); ++i) {
    if (!state.objects[i].visible) continue;
    std::optional<MeshBounds>& mesh = meshes[scene.objects[i].mesh];
    if (!mesh) mesh.emplace(scene.meshes[scene.objects[i].mesh]);
    bounds.Add(mesh->In(state.objects[i]));
  }
  return bounds;
}

}  // namespace residua
