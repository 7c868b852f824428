#include "core/render/listed_face.h"

#include <glm/geometric.hpp>

#include "core/render/clearance.h"

namespace residua {
namespace {

// A triangle with one of its vertices taken as the apex.
struct Wedge {
  Wedge(const Shape& shape, uint32_t triangle, int first) : triangle(triangle), first(first) {
    const auto corners = shape.Corners(triangle);
    apex = corners[first].position;
    s_end = corners[(first + 1) % 3].position;
    t_end = corners[(first + 2) % 3].position;
  }

  // The triangle beyond the diagonal runs the other way round, so its ends are `swapped`.
  uint32_t Code(bool swapped) const {
    const auto role = [&](int vertex) -> uint32_t {
      const int steps = (vertex + 3 - first) % 3;
      return swapped ? (3 - steps) % 3 : steps;
    };
    return (((triangle << ListedFace::kRoleBits) | role(2)) << ListedFace::kRoleBits) | role(1);
  }

  uint32_t triangle;
  int first;
  glm::dvec3 apex, s_end, t_end;
};

// To within what the ray test and a ray's clearance forgive.
bool MakeParallelogram(const Wedge& a, const Wedge& b) {
  if (a.s_end != b.t_end || a.t_end != b.s_end) return false;
  const glm::dvec3 s = a.s_end - a.apex;
  const glm::dvec3 t = a.t_end - a.apex;
  const glm::dvec3 cross = glm::cross(s, t);
  const glm::dvec3 gap = a.apex + s + t - b.apex;
  const double width = glm::length(cross) / std::max(glm::length(s), glm::length(t));
  const glm::dvec3 normal = glm::normalize(cross);
  return glm::length(gap) < 0x1p-21 * width &&
         std::abs(glm::dot(gap, normal)) <= Clearance(b.apex, b.s_end, b.t_end, normal) / 4;
}

void AddFace(const Shape& shape, const Wedge& near, const Wedge* far,
             std::vector<ListedFace>& faces) {
  const glm::dvec3 s = near.s_end - near.apex;
  const glm::dvec3 t = near.t_end - near.apex;
  const double twice_area = glm::length(glm::cross(s, t));
  if (twice_area == 0) return;
  const glm::dvec3 normal = glm::cross(s, t) / twice_area;
  const uint32_t far_code = far != nullptr ? far->Code(true) : near.Code(false);
  faces.push_back({near.apex, normal, glm::cross(t, normal) / twice_area,
                   glm::cross(normal, s) / twice_area, far != nullptr ? 2.0F : 1.0F, shape.object,
                   near.Code(false) | (far_code << ListedFace::kCodeBits)});
}

// Returns whether the triangle and the next were added as one.
bool AddPair(const Shape& shape, uint32_t triangle, std::vector<ListedFace>& faces) {
  if (triangle + 1 == shape.mesh->triangles.size()) return false;
  for (int turns = 0; turns < 9; ++turns) {
    const Wedge near(shape, triangle, turns / 3);
    const Wedge far(shape, triangle + 1, turns % 3);
    if (!MakeParallelogram(near, far)) continue;
    AddFace(shape, near, &far, faces);
    return true;
  }
  return false;
}

}  // namespace

std::vector<ListedFace> ListFaces(const std::vector<Shape>& shapes) {
  std::vector<ListedFace> faces;
  for (const Shape& shape : shapes) {
    if (!shape.has_surface()) continue;
    for (uint32_t triangle = 0; triangle < shape.mesh->triangles.size(); ++triangle) {
      if (AddPair(shape, triangle, faces)) {
        ++triangle;
      } else {
        AddFace(shape, {shape, triangle, 0}, nullptr, faces);
      }
    }
  }
  return faces;
}

}  // namespace residua
