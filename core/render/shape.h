// An object as it stands in one state: its vertices in the world, and its material.
#pragma once

#include <array>
#include <glm/mat3x3.hpp>
#include <glm/mat4x3.hpp>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include "core/render/bound_material.h"
#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

class EmissionMap;
class Medium;
struct BodyCache;

// Half a cache line. A zero normal means flat shading.
struct alignas(32) Vertex {
  glm::vec3 position;
  glm::vec3 normal;
  glm::vec2 uv;  // Set 0.
};

struct Vertices {
  std::vector<Vertex> points;
  std::vector<glm::vec4> tangents;  // Empty if the mesh has none.
  // Where a morph target changes them. Otherwise they are empty, and the mesh's own hold.
  std::vector<glm::vec4> colors;
  std::vector<std::vector<glm::vec2>> uv_sets;
  // Of strands: each vertex with its radius, and both ends of each strand twice. And for each
  // segment, the first of its four.
  std::vector<glm::vec4> control_points;
  std::vector<uint32_t> first_controls;
};

// Puts vertices that several shapes share into the world.
struct Placement {
  glm::mat4x3 points;
  glm::mat3 normals;
};

// What a graph can know of an object.
struct ObjectFrame {
  glm::mat4x3 to_world;  // Not relative to the origin.
  glm::mat3 to_object;
  glm::vec3 origin;
  float random = 0;
  std::shared_ptr<const Vertices> undisplaced;  // If the graph moves them.
};

// A point of a shape, with the weights of the triangle's second and third vertex. On a strand, u
// runs along the segment, and v from -1 to 1 across it, as the ray that met it sees it.
struct ShapePoint {
  uint32_t triangle = 0;
  float u = 0;
  float v = 0;
};

// Bits, for what sets a shape apart from an ordinary one.
enum ShapeRule : uint32_t {
  kCulled = 1,  // Rays in view pass its back faces.
  // How it scatters depends on the ray that arrives from the camera's side, which a walk toward the
  // camera does not know. Prefixes that have it are left to the camera's technique.
  kOneWay = 2,
  kUnseen = 4,   // The camera's own rays pass it.
  kHoldout = 8,  // They end on it, and get nothing.
  // It treats scattered and shadow rays by their kind. Lines that cross it are left to the camera's
  // technique too.
  kSelective = 16,
  // A path may leave it from another point than the one that its ray met: by far, or by a hair.
  kSubsurface = 32,
  kStrands = 64,
};

// What every hit on a shape reads, in three rows of four floats.
struct alignas(16) PackedParams {
  PackedParams() = default;
  PackedParams(const BoundMaterial& material, const BsdfParams::Base& base, float winding,
               uint32_t rules);

  glm::vec3 color{0};
  float metallic = 0;
  glm::vec3 f0{0};
  float alpha = 0;
  float specular = 0;
  float winding = 0;
  float glows = 0;  // One if it emits or is unlit.
  float rules = 0;  // ShapeRule's bits, as a number.
};

struct Shape {
  // A triangle's vertices in the world.
  std::array<Vertex, 3> Corners(uint32_t triangle) const;
  bool has_strands() const { return (rules & kStrands) != 0; }
  bool has_surface() const { return !material->graph || material->graph->has_surface; }
  const std::vector<glm::vec4>& colors() const {
    return vertices->colors.empty() ? mesh->colors : vertices->colors;
  }
  const std::vector<std::vector<glm::vec2>>& uv_sets() const {
    return vertices->uv_sets.empty() ? mesh->uv_sets : vertices->uv_sets;
  }

  const glm::uvec3* triangles = nullptr;
  const Vertex* points = nullptr;
  const BoundMaterial* material = nullptr;
  // -1 where the triangles are clockwise from the front.
  float winding = 1;
  // Whether the BSDF's parameters differs from point to point.
  bool varies = false;
  // Whether it is placed, or has more to its material than `packed` and a varying colour.
  bool elaborate = false;
  uint8_t rules = 0;  // ShapeRule's bits.
  PackedParams packed;
  uint32_t object = 0;
  const Mesh* mesh = nullptr;
  // Above zero for solid glass that is closed and faces outward. It then holds what lies within.
  float volume = 0;
  Visibility visibility;
  std::optional<Placement> placement;
  std::shared_ptr<const Vertices> vertices;
  std::shared_ptr<const BoundMaterial> owned_material;
  std::shared_ptr<const StreamedMesh> owned_mesh;
  std::shared_ptr<const EmissionMap> emission_map;  // If it emits by a texture.
  std::shared_ptr<const ObjectFrame> frame;         // If it has a graph that is not constant.
  std::shared_ptr<Medium> medium;                   // If its graph has a volume.
  std::shared_ptr<BodyCache> body;                  // With kSubsurface. See bodies.h.
};

struct Box {
  void Add(const Shape& shape);
  float Area() const;
  bool Meets(const Box& other) const;

  glm::vec3 lower{std::numeric_limits<float>::infinity()};
  glm::vec3 upper{-std::numeric_limits<float>::infinity()};
};

// Negative for a mesh that faces inward, and zero for one that is not closed.
float SignedVolume(const Shape& shape);

// The same triangles or strands, which stop every ray and are never shaded.
Shape Bare(Shape shape);

// What a job asks of all its shapes.
struct ShapeOptions {
  glm::dvec3 origin{0};
  bool glass_shadows = false;
  bool cull_back_faces = false;
  double emission_lookups = 0x1p20;  // For all the emission maps that are made together.
};

// Poses `objects`, leaving out those that are invisible or empty. A mesh that is repeated so often
// that copies would fill the memory shares its vertices.
std::vector<Shape> MakeShapes(const Scene& scene, const FrameState& state,
                              const std::vector<uint32_t>& objects, const ShapeOptions& options);

}  // namespace residua
