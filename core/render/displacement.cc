#include "core/render/displacement.h"

#include <tbb/parallel_for.h>
#include <tbb/parallel_sort.h>

#include <glm/geometric.hpp>
#include <numeric>

#include "core/render/graph_inputs.h"

namespace residua {
namespace {

// For each vertex, the first of those that have its position.
std::vector<uint32_t> LeadersOf(const std::vector<Vertex>& points) {
  std::vector<uint32_t> order(points.size());
  std::iota(order.begin(), order.end(), 0);
  const auto key = [&](uint32_t i) {
    return std::tuple(points[i].position.x, points[i].position.y, points[i].position.z, i);
  };
  tbb::parallel_sort(order.begin(), order.end(),
                     [&](uint32_t a, uint32_t b) { return key(a) < key(b); });
  std::vector<uint32_t> leaders(points.size());
  for (size_t i = 0; i < order.size(); ++i) {
    const bool follows = i > 0 && points[order[i]].position == points[order[i - 1]].position;
    leaders[order[i]] = follows ? leaders[order[i - 1]] : order[i];
  }
  return leaders;
}

// For each leader, the mean normal of the triangles around it.
std::vector<glm::vec3> MeanNormals(const Shape& shape, const std::vector<Vertex>& points,
                                   const std::vector<uint32_t>& leaders) {
  const auto unit = [](glm::dvec3 a) { return glm::length(a) > 0 ? glm::normalize(a) : a; };
  std::vector<glm::vec3> normals(points.size(), glm::vec3(0));
  for (const glm::uvec3& index : shape.mesh->triangles) {
    const glm::dvec3 a = points[index.x].position;
    const glm::vec3 normal = unit(glm::cross(glm::dvec3(points[index.y].position) - a,
                                             glm::dvec3(points[index.z].position) - a));
    for (int corner = 0; corner < 3; ++corner)
      normals[leaders[index[corner]]] += shape.winding * normal;
  }
  for (glm::vec3& normal : normals) normal = unit(normal);
  return normals;
}

}  // namespace

std::shared_ptr<const Vertices> Displaced(const Shape& shape) {
  constexpr uint32_t kUnused = ~0U;
  const std::vector<Vertex>& given = shape.vertices->points;
  const std::vector<uint32_t> leaders = LeadersOf(given);
  std::vector<ShapePoint> places(given.size(), {kUnused});
  for (auto triangle = static_cast<uint32_t>(shape.mesh->triangles.size()); triangle-- > 0;) {
    const glm::uvec3 index = shape.triangles[triangle];
    places[leaders[index.z]] = {triangle, 0, 1};
    places[leaders[index.y]] = {triangle, 1, 0};
    places[leaders[index.x]] = {triangle, 0, 0};
  }

  // A flat-shaded mesh is displaced along smooth normals too.
  std::vector<Vertex> smooth = given;
  const std::vector<glm::vec3> before = MeanNormals(shape, given, leaders);
  for (size_t i = 0; i < given.size(); ++i) {
    if (given[i].normal == glm::vec3(0) || given[i].normal != given[leaders[i]].normal) {
      smooth[i].normal = smooth[leaders[i]].normal = before[leaders[i]];
    }
  }
  Shape smoothed = shape;
  smoothed.points = smooth.data();

  auto moved = std::make_shared<Vertices>(*shape.vertices);
  std::vector<Vertex>& points = moved->points;
  tbb::parallel_for(size_t{0}, points.size(), [&](size_t i) {
    if (places[i].triangle == kUnused) return;
    points[i].position += RunAt(shape.material->graph->displacement, smoothed, places[i]);
  });
  for (size_t i = 0; i < points.size(); ++i) points[i].position = points[leaders[i]].position;
  const std::vector<glm::vec3> after = MeanNormals(shape, points, leaders);
  for (size_t i = 0; i < points.size(); ++i) {
    if (points[i].normal != glm::vec3(0)) points[i].normal = after[leaders[i]];
  }
  return moved;
}

}  // namespace residua
