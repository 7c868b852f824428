// What a shot is made of, and what stays the same in all its frames. Axes and units are glTF's.
// Whoever makes a Scene has checked it: indices are in range, and numbers are finite.
#pragma once

#include <cstdint>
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
};

}  // namespace residua
