// glTF's material, with its extensions. Colours are linear Rec. 709.
#pragma once

#include <cstdint>
#include <glm/vec2.hpp>
#include <glm/vec3.hpp>
#include <glm/vec4.hpp>
#include <limits>
#include <string>

#include "core/scene/graph/graph.h"

namespace residua {

enum class Wrap : uint8_t { kRepeat, kClamp, kMirror };
enum class AlphaMode : uint8_t { kOpaque, kMask, kBlend };

// One use of an image. The slot that holds it decides the colour space and the channels, as in
// glTF. A mesh that lacks the UV set reads it at (0, 0).
struct TextureRef {
  int image = -1;  // Into Scene::images; negative for no texture.
  int uv_set = 0;
  Wrap wrap_s = Wrap::kRepeat;
  Wrap wrap_t = Wrap::kRepeat;
  bool nearest = false;
  // KHR_texture_transform.
  glm::vec2 offset{0};
  float rotation = 0;
  glm::vec2 scale{1};

  explicit operator bool() const { return image >= 0; }
  bool operator==(const TextureRef&) const = default;
};

// The defaults are glTF's.
struct Material {
  std::string name;

  glm::vec4 base_color{1};
  float metallic = 1;
  float roughness = 1;
  TextureRef base_color_texture;
  TextureRef metallic_roughness_texture;

  TextureRef normal_texture;
  float normal_scale = 1;

  // The radiance is their product.
  glm::vec3 emissive{0};
  float emissive_strength = 1;
  TextureRef emissive_texture;

  AlphaMode alpha_mode = AlphaMode::kOpaque;
  float alpha_cutoff = 0.5F;
  // Whether the back emits too. Both sides always scatter.
  bool double_sided = false;
  // Shows its base colour to the camera, also in mirrors, and lights nothing.
  bool unlit = false;

  float ior = 1.5F;
  float specular = 1;
  glm::vec3 specular_color{1};
  TextureRef specular_texture;
  TextureRef specular_color_texture;

  float transmission = 0;
  TextureRef transmission_texture;
  // Above zero, the mesh bounds a solid that refracts and absorbs. At zero it is a thin wall.
  float thickness = 0;
  glm::vec3 attenuation_color{1};
  float attenuation_distance = std::numeric_limits<float>::infinity();

  float clearcoat = 0;
  float clearcoat_roughness = 0;
  TextureRef clearcoat_texture;
  TextureRef clearcoat_roughness_texture;
  TextureRef clearcoat_normal_texture;
  float clearcoat_normal_scale = 1;

  glm::vec3 sheen_color{0};
  float sheen_roughness = 0;
  TextureRef sheen_color_texture;
  TextureRef sheen_roughness_texture;

  float anisotropy = 0;
  float anisotropy_rotation = 0;  // Radians from the tangent towards the bitangent.
  TextureRef anisotropy_texture;  // Red and green are a direction, and blue is a strength.

  float iridescence = 0;
  float iridescence_ior = 1.3F;
  // In nanometres. The thickness texture blends between them; without it, the maximum holds.
  float iridescence_thickness_min = 100;
  float iridescence_thickness_max = 400;
  TextureRef iridescence_texture;            // Red.
  TextureRef iridescence_thickness_texture;  // Green.

  float diffuse_transmission = 0;
  glm::vec3 diffuse_transmission_color{1};
  TextureRef diffuse_transmission_texture;        // Alpha.
  TextureRef diffuse_transmission_color_texture;  // sRGB.

  // If there is one it decides the look, and the rest is a rough likeness: see graph/likeness.h.
  SharedGraph graph;

  // Whether it is a light. An unlit material is not.
  bool Emits() const { return !unlit && emissive * emissive_strength != glm::vec3(0); }

  bool operator==(const Material&) const = default;
};

}  // namespace residua
