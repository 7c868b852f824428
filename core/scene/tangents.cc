#include "core/scene/tangents.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/glm.hpp>

namespace residua {
namespace {

// Twice the triangle's signed area in UV space. With v pointing down, it is negative unless the
// texture is mirrored.
double UvArea(const std::vector<glm::vec2>& uvs, const glm::uvec3& triangle) {
  const glm::dvec2 a = uvs[triangle.y] - uvs[triangle.x];
  const glm::dvec2 b = uvs[triangle.z] - uvs[triangle.x];
  return a.x * b.y - a.y * b.x;
}

glm::dvec3 Direction(const glm::dvec3& v) {
  const double length = glm::length(v);
  return length > 0 ? v / length : v;
}

template <typename T>
void AppendCopies(const std::vector<uint32_t>& vertices, std::vector<T>& array, size_t width = 1) {
  if (array.empty()) return;
  array.reserve(array.size() + vertices.size() * width);
  for (const uint32_t vertex : vertices) {
    for (size_t i = 0; i < width; ++i) array.push_back(array[vertex * width + i]);
  }
}

void DuplicateVertices(const std::vector<uint32_t>& vertices, Mesh& mesh) {
  AppendCopies(vertices, mesh.positions);
  AppendCopies(vertices, mesh.normals);
  AppendCopies(vertices, mesh.tangents);
  AppendCopies(vertices, mesh.colors);
  for (std::vector<glm::vec2>& uvs : mesh.uv_sets) AppendCopies(vertices, uvs);
  for (std::vector<glm::vec4>& values : mesh.attributes) AppendCopies(vertices, values);
  for (MorphTarget& target : mesh.morph_targets) {
    AppendCopies(vertices, target.positions);
    AppendCopies(vertices, target.normals);
    AppendCopies(vertices, target.tangents);
    AppendCopies(vertices, target.colors);
    for (std::vector<glm::vec2>& uvs : target.uv_sets) AppendCopies(vertices, uvs);
  }
  AppendCopies(vertices, mesh.joints, mesh.influences);
  AppendCopies(vertices, mesh.weights, mesh.influences);
}

}  // namespace

bool HasUvSet(const Mesh& mesh, int uv_set) {
  return static_cast<size_t>(uv_set) < mesh.uv_sets.size() && !mesh.uv_sets[uv_set].empty();
}

void SplitForTangents(int uv_set, Mesh& mesh) {
  if (!HasUvSet(mesh, uv_set) || !mesh.strands.empty()) return;
  constexpr uint32_t kNone = ~0U;
  // The vertex that stands for each one in plain triangles, and in mirrored ones.
  std::vector<std::array<uint32_t, 2>> stand_ins(mesh.positions.size(), {kNone, kNone});
  std::vector<uint32_t> copies;
  for (glm::uvec3& triangle : mesh.triangles) {
    const int side = UvArea(mesh.uv_sets[uv_set], triangle) > 0 ? 1 : 0;
    for (int corner = 0; corner < 3; ++corner) {
      std::array<uint32_t, 2>& stand_in = stand_ins[triangle[corner]];
      if (stand_in[0] == kNone && stand_in[1] == kNone) {
        stand_in[side] = triangle[corner];
      } else if (stand_in[side] == kNone || mesh.normals.empty()) {
        stand_in[side] = static_cast<uint32_t>(stand_ins.size() + copies.size());
        copies.push_back(triangle[corner]);
      }
      triangle[corner] = stand_in[side];
    }
  }
  DuplicateVertices(copies, mesh);
}

void GenerateTangents(int uv_set, Mesh& mesh) {
  if (!HasUvSet(mesh, uv_set) || !mesh.strands.empty()) return;
  mesh.tangents = TangentsOf(mesh.triangles, mesh.positions, mesh.normals, mesh.uv_sets[uv_set]);
  mesh.tangents_from_uv_set = uv_set;
}

std::vector<glm::vec4> TangentsOf(const std::vector<glm::uvec3>& triangles,
                                  const std::vector<glm::vec3>& positions,
                                  const std::vector<glm::vec3>& normals,
                                  const std::vector<glm::vec2>& uvs) {
  std::vector<glm::vec4> tangents(positions.size(), glm::vec4(0));
  for (const glm::uvec3& triangle : triangles) {
    const double area = UvArea(uvs, triangle);
    if (area == 0) continue;
    for (int corner = 0; corner < 3; ++corner) {
      const uint32_t v = triangle[corner];
      const uint32_t next = triangle[(corner + 1) % 3];
      const uint32_t last = triangle[(corner + 2) % 3];
      const glm::dvec3 a = positions[next] - positions[v];
      const glm::dvec3 b = positions[last] - positions[v];
      const glm::dvec3 along_u =
          (a * double{uvs[last].y - uvs[v].y} - b * double{uvs[next].y - uvs[v].y}) / area;
      const glm::dvec3 n = Direction(normals.empty() ? glm::cross(a, b) : glm::dvec3(normals[v]));
      const double angle = std::acos(std::clamp(glm::dot(Direction(a), Direction(b)), -1.0, 1.0));
      tangents[v] += glm::vec4(
          glm::dvec4(Direction(along_u - n * glm::dot(n, along_u)), area < 0 ? 1 : -1) * angle);
    }
  }
  for (glm::vec4& tangent : tangents) {
    tangent = glm::vec4(Direction(glm::dvec3(tangent)), tangent.w < 0 ? -1 : 1);
  }
  return tangents;
}

}  // namespace residua
