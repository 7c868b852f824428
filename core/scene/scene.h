// What a shot is made of, and what stays the same in all its frames. Axes and units are glTF's.
// Whoever makes a Scene has checked it: indices are in range, and numbers are finite.
#pragma once

#include <cstdint>
#include <glm/mat4x4.hpp>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <optional>
#include <string>
#include <vector>

namespace residua {

// Displacements of a mesh's vertices. An array is empty where the target leaves it alone.
struct MorphTarget {
  std::vector<glm::vec3> positions;
  std::vector<glm::vec3> normals;
  std::vector<glm::vec3> tangents;
  std::vector<glm::vec4> colors;
  std::vector<std::vector<glm::vec2>> uv_sets;  // Up to the last set that it displaces.

  bool empty() const {
    return positions.empty() && normals.empty() && tangents.empty() && colors.empty() &&
           uv_sets.empty();
  }
};

// What makes a mesh hair, as scene.proto describes it. The segment from vertex k to the next is the
// triangle (k, k + 1, k), so all that poses or blends a mesh's vertices serves strands too.
struct Strands {
  enum class Shape : uint8_t { kRibbon, kTube, kStraightTube };

  bool empty() const { return sizes.empty(); }

  std::vector<uint32_t> sizes;
  std::vector<float> radii;
  std::vector<float> randoms;
  Shape shape = Shape::kRibbon;

  // CheckMesh works these out, and the triangles.
  std::vector<float> lengths;     // Of each strand.
  std::vector<float> intercepts;  // For each vertex, the share of that length from the root to it.
};

// Sparse voxels, as scene.proto's SceneGrid describes them. grid.h reads them.
struct Grid {
  static constexpr int kBlockSide = 8;
  static constexpr int kBlockVoxels = kBlockSide * kBlockSide * kBlockSide;
  static constexpr uint32_t kNoBlock = ~0U;

  std::string name;
  glm::dmat4 to_voxels{1};
  std::vector<glm::ivec3> blocks;
  std::vector<float> values;
  bool nearest = false;

  // CheckMesh works these out. `places` has an entry for each block of the box around `blocks`.
  int channels = 1;
  glm::ivec3 lower{0};
  glm::ivec3 size{0};
  std::vector<uint32_t> places;
};

// Triangles, counter-clockwise from the front. Each vertex array is empty or as long as
// `positions`. Without normals the mesh is flat-shaded.
struct Mesh {
  std::vector<glm::uvec3> triangles;
  std::vector<glm::vec3> positions;
  std::vector<glm::vec3> normals;
  std::vector<glm::vec4> tangents;  // w is the sign of the bitangent.
  std::vector<glm::vec4> colors;
  std::vector<std::vector<glm::vec2>> uv_sets;
  std::vector<std::vector<glm::vec4>> attributes;  // For graphs.
  // Set if the tangents were generated. They are then generated anew when the mesh is deformed.
  std::optional<int> tangents_from_uv_set;

  std::vector<MorphTarget> morph_targets;
  // `influences` joints and weights for each vertex. A vertex's weights sum to one.
  int influences = 0;
  std::vector<uint16_t> joints;
  std::vector<float> weights;

  Strands strands;
  std::vector<Grid> grids;
  std::string name;  // For messages. It may be empty.
};

// RGBA as the file has it, rows from the top, alpha not multiplied in. One array is filled.
struct TextureImage {
  int width = 0;
  int height = 0;
  std::vector<uint8_t> rgba8;
  std::vector<uint16_t> rgba16;
  std::vector<float> rgba_float;
};

// Radiance from infinitely far away: `color`, times the map if there is one. The map is
// latitude-longitude with +Y in its top row, +X in its middle column and +Z to the right of that.
struct Environment {
  glm::vec3 color{0};
  int width = 0;
  int height = 0;
  std::vector<glm::vec3> map;  // Not negative.
};

// One placed mesh with one material: the unit that a diff sorts into sets.
struct Object {
  std::string name;
  uint32_t mesh = 0;  // Unless its state has another: see MeshOf.
};

struct Scene {
  std::vector<Mesh> meshes;
  std::vector<TextureImage> images;
  std::vector<Object> objects;
  Environment environment;
  std::vector<std::string> light_names;  // By LampNumber. Any may be empty or missing.
};

}  // namespace residua
