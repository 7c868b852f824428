#include "core/render/shape.h"

#include <tbb/parallel_for.h>

#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <glm/matrix.hpp>
#include <map>

#include "core/render/bodies.h"
#include "core/render/displacement.h"
#include "core/render/emission_map.h"
#include "core/render/strands.h"
#include "core/render/volumes/medium.h"
#include "core/scene/pose.h"

namespace residua {
namespace {

// Copies trace faster than instances, so meshes are copied until they add this many triangles.
constexpr size_t kMostCopiedTriangles = 2'000'000;
// Below this an instance is as large as a copy.
constexpr size_t kFewestInstancedTriangles = 8;

bool IsDisplaced(const Shape& shape) {
  return shape.material->graph && shape.material->graph->moves_vertices &&
         shape.mesh->strands.empty();
}

bool CanShareVertices(const Shape& shape, const ObjectState& state) {
  const Mesh& mesh = *shape.mesh;
  return !IsDisplaced(shape) && !state.joints && !state.baked && state.morph_weights.empty() &&
         mesh.triangles.size() >= kFewestInstancedTriangles &&
         std::isnormal(glm::determinant(glm::mat3(state.to_world)));
}

std::shared_ptr<const Vertices> Interleave(const Mesh& mesh, PosedMesh posed) {
  auto vertices = std::make_shared<Vertices>();
  vertices->points.resize(posed.positions.size());
  const auto& uv_sets = posed.uv_sets.empty() ? mesh.uv_sets : posed.uv_sets;
  const bool has_uv = !uv_sets.empty() && !uv_sets[0].empty();
  for (size_t i = 0; i < posed.positions.size(); ++i) {
    vertices->points[i] = {posed.positions[i],
                           posed.normals.empty() ? glm::vec3(0) : posed.normals[i],
                           has_uv ? uv_sets[0][i] : glm::vec2(0)};
  }
  if (!mesh.strands.empty()) AddControlPoints(mesh.strands, posed, *vertices);
  vertices->tangents = std::move(posed.tangents);
  vertices->colors = std::move(posed.colors);
  vertices->uv_sets = std::move(posed.uv_sets);
  return vertices;
}

// The unposed vertices of the meshes that are better instanced than copied.
std::map<const Mesh*, std::shared_ptr<const Vertices>> SharedVertices(
    const std::vector<Shape>& shapes, const FrameState& state) {
  std::map<const Mesh*, size_t> uses;
  size_t copied = 0;
  for (const Shape& shape : shapes) {
    if (CanShareVertices(shape, state.objects[shape.object]) && uses[shape.mesh]++ > 0) {
      copied += shape.mesh->triangles.size();
    }
  }
  std::map<const Mesh*, std::shared_ptr<const Vertices>> shared;
  if (copied <= kMostCopiedTriangles) return shared;
  for (const auto& [mesh, count] : uses) {
    if (count > 1) shared[mesh] = Interleave(*mesh, Pose(*mesh, {}, glm::dvec3(0)));
  }
  return shared;
}

uint8_t RulesOf(const Shape& shape, const ShapeOptions& options) {
  const BoundMaterial& material = *shape.material;
  const Visibility& visibility = shape.visibility;
  constexpr int kAfterCamera =
      RayKind::kDiffuse | RayKind::kGlossy | RayKind::kTransmission | RayKind::kShadow;
  const int hidden = visibility.hidden_from & kAfterCamera;
  uint8_t rules = 0;
  // A ray must leave a solid by its back faces.
  const bool solid = material.params.extras.ior > 0;
  if (options.cull_back_faces && !material.source.double_sided && !solid) rules |= kCulled;
  if ((visibility.hidden_from & RayKind::kCamera) != 0) rules |= kUnseen;
  if (visibility.holdout) rules |= kHoldout;
  if (hidden != 0 || (material.graph && material.graph->one_way)) rules |= kOneWay;
  if (hidden != kAfterCamera && (hidden != 0 || visibility.no_shadow_for != 0 ||
                                 (material.graph && material.graph->asks_ray_kind))) {
    rules |= kOneWay | kSelective;
  }
  if (!shape.mesh->strands.empty()) return (rules & ~kCulled) | kOneWay | kStrands;
  if (material.graph && (material.graph->parts & kSubsurfacePart) != 0) rules |= kSubsurface;
  return rules;
}

void PrepareForGraph(const ObjectState& pose, const glm::dvec3& origin, Shape& shape) {
  if (shape.material->graph->is_constant() && !shape.material->graph->volume) return;
  const glm::dmat3 linear(pose.to_world);
  const bool inverts = std::isnormal(glm::determinant(linear));
  shape.frame = std::make_shared<const ObjectFrame>(ObjectFrame{
      glm::mat4x3(pose.to_world), inverts ? glm::inverse(linear) : glm::transpose(linear), origin,
      pose.random, IsDisplaced(shape) ? shape.vertices : nullptr});
  if (!IsDisplaced(shape)) return;
  shape.vertices = Displaced(shape);
  shape.points = shape.vertices->points.data();
}

// Copies of a mesh with one material share a map, unless their texture coordinates are morphed or
// a graph asks where they are.
void MapEmission(std::vector<Shape>& shapes, double lookups) {
  std::map<std::pair<const void*, const BoundMaterial*>, size_t> group_of;
  std::vector<std::vector<Shape*>> groups;
  for (Shape& shape : shapes) {
    if (!HasEmissionPattern(*shape.material) || shape.has_strands()) continue;
    const auto& graph = shape.material->graph;
    const bool is_own = graph && (graph->emission.Reads(shading::Input::kPosition) ||
                                  graph->emission.Reads(shading::Input::kToWorld));
    const void* key = is_own ? static_cast<const void*>(&shape) : &shape.uv_sets();
    const auto [found, is_new] = group_of.try_emplace({key, shape.material}, groups.size());
    if (is_new) groups.emplace_back();
    groups[found->second].push_back(&shape);
  }
  tbb::parallel_for(size_t{0}, groups.size(), [&](size_t i) {
    const auto map = std::make_shared<const EmissionMap>(
        *groups[i][0], lookups / static_cast<double>(groups.size()));
    for (Shape* shape : groups[i]) shape->emission_map = map;
  });
}

}  // namespace

PackedParams::PackedParams(const BoundMaterial& material, const BsdfParams::Base& base,
                           float winding, uint32_t rules)
    : color(base.color),
      metallic(base.metallic),
      f0(base.f0),
      alpha(base.alpha),
      specular(base.specular),
      winding(winding),
      glows(material.emits || material.unlit ? 1 : 0),
      rules(static_cast<float>(rules)) {}

std::array<Vertex, 3> Shape::Corners(uint32_t triangle) const {
  const glm::uvec3 index = triangles[triangle];
  std::array corners = {points[index.x], points[index.y], points[index.z]};
  if (placement) {
    for (Vertex& corner : corners) {
      corner.position = placement->points * glm::vec4(corner.position, 1);
      const glm::vec3 normal = placement->normals * corner.normal;
      if (normal != glm::vec3(0)) corner.normal = glm::normalize(normal);
    }
  }
  return corners;
}

void Box::Add(const Shape& shape) {
  for (const Vertex& vertex : shape.vertices->points) {
    const glm::vec3 point =
        shape.placement ? shape.placement->points * glm::vec4(vertex.position, 1) : vertex.position;
    lower = glm::min(lower, point);
    upper = glm::max(upper, point);
  }
}

bool Box::Meets(const Box& other) const {
  return glm::all(glm::lessThanEqual(glm::max(lower, other.lower), glm::min(upper, other.upper)));
}

float Box::Area() const {
  const glm::vec3 size = glm::max(upper - lower, 0.0F);
  return 2 * (size.x * size.y + size.y * size.z + size.z * size.x);
}

// A closed mesh need not share its vertices, so the test is the divergence theorem: over a closed
// surface, n sums to zero, and x n^T to the volume times identity.
float SignedVolume(const Shape& shape) {
  constexpr double kLargestGap = 0.02;
  const glm::dvec3 apex = shape.Corners(0)[0].position;
  glm::dvec3 facing(0);
  glm::dmat3 moment(0);
  double area = 0;
  for (uint32_t i = 0; i < shape.mesh->triangles.size(); ++i) {
    const auto corners = shape.Corners(i);
    const glm::dvec3 a = corners[0].position;
    const glm::dvec3 b = corners[1].position;
    const glm::dvec3 c = corners[2].position;
    const glm::dvec3 normal = 0.5 * shape.winding * glm::cross(b - a, c - a);
    facing += normal;
    area += glm::length(normal);
    moment += glm::outerProduct((a + b + c) / 3.0 - apex, normal);
  }
  const double volume = (moment[0][0] + moment[1][1] + moment[2][2]) / 3;
  const glm::dmat3 gap = moment - glm::dmat3(volume);
  const bool closed = glm::length(facing) < kLargestGap * area &&
                      glm::length(gap[0]) + glm::length(gap[1]) + glm::length(gap[2]) <
                          10 * kLargestGap * std::abs(volume);
  return closed ? static_cast<float>(volume) : 0;
}

Shape Bare(Shape shape) {
  static const BoundMaterial* const opaque = new BoundMaterial({}, {});
  shape.material = opaque;
  shape.rules &= kStrands;
  shape.volume = 0;
  shape.visibility = {};
  shape.medium = nullptr;
  shape.body = nullptr;
  return shape;
}

std::vector<Shape> MakeShapes(const Scene& scene, const FrameState& state,
                              const std::vector<uint32_t>& objects, const ShapeOptions& options) {
  const glm::dvec3& origin = options.origin;
  std::vector<Shape> shapes;
  std::map<uint32_t, std::shared_ptr<const BoundMaterial>> materials;
  for (const uint32_t object : objects) {
    const Mesh& mesh = MeshOf(scene, state, object);
    const ObjectState& pose = state.objects[object];
    if (!pose.visible || mesh.triangles.empty()) continue;
    auto& material = materials[pose.material];
    if (!material)
      material = std::make_shared<BoundMaterial>(scene, state.materials[pose.material],
                                                 options.glass_shadows);
    shapes.push_back({.triangles = mesh.triangles.data(),
                      .material = material.get(),
                      .varies = material->textured || (!mesh.colors.empty() && !material->graph),
                      .object = object,
                      .mesh = &mesh,
                      .owned_material = material,
                      .owned_mesh = pose.mesh});
  }

  const auto shared = SharedVertices(shapes, state);
  tbb::parallel_for(size_t{0}, shapes.size(), [&](size_t i) {
    Shape& shape = shapes[i];
    const ObjectState& pose = state.objects[shape.object];
    const auto found = shared.find(shape.mesh);
    if (found != shared.end() && CanShareVertices(shape, pose)) {
      glm::dmat4 to_world = pose.to_world;
      to_world[3] -= glm::dvec4(origin, 0);
      const glm::dmat3 linear(to_world);
      shape.placement = {glm::mat4x3(to_world), glm::mat3(glm::transpose(glm::inverse(linear)))};
      shape.winding = glm::determinant(linear) < 0 ? -1 : 1;
      shape.vertices = found->second;
    } else {
      PosedMesh posed = Pose(*shape.mesh, pose, origin);
      shape.winding = posed.mirrored ? -1 : 1;
      shape.vertices = Interleave(*shape.mesh, std::move(posed));
    }
    shape.points = shape.vertices->points.data();
    const BoundMaterial& material = *shape.material;
    if (material.graph) PrepareForGraph(pose, origin, shape);
    shape.elaborate = shape.placement || material.has_extras || material.textured_beyond_color;
    shape.visibility = pose.visibility;
    shape.rules = RulesOf(shape, options);
    shape.packed = PackedParams(material, material.params.base, shape.winding, shape.rules);
    if (shape.has_strands()) return;
    if (material.params.extras.ior > 0 && material.source.alpha_mode == AlphaMode::kOpaque)
      shape.volume = std::max(SignedVolume(shape), 0.0F);
    if (material.graph && material.graph->volume) shape.medium = std::make_shared<Medium>(shape);
    if ((shape.rules & kSubsurface) != 0) shape.body = std::make_shared<BodyCache>();
  });
  MapEmission(shapes, options.emission_lookups);
  return shapes;
}

}  // namespace residua
