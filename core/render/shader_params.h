// Blender's shader nodes at one point: the values of their sockets, as the artist gave them.
#pragma once

#include <cstdint>
#include <glm/vec3.hpp>

namespace residua {

// The values of `distribution` and `glass_distribution`.
inline constexpr float kMultiscatterGgx = 0;
inline constexpr float kGgx = 1;
inline constexpr float kBeckmann = 2;

// The values of `glossy_kind`.
inline constexpr float kGlossyNode = 0;
inline constexpr float kMetallicF82 = 1;
inline constexpr float kMetallicConductor = 2;

// The values of `sheen_kind`.
inline constexpr float kMicrofibres = 0;
inline constexpr float kVelvet = 1;
inline constexpr float kDiffuseToon = 2;
inline constexpr float kGlossyToon = 3;

// The values of `hair_kind`.
inline constexpr float kPrincipledHair = 0;
inline constexpr float kHairReflection = 1;
inline constexpr float kHairTransmission = 2;

// A block holds a weighted sum of nodes: one Principled, or at most one each of Diffuse, Glossy or
// Metallic, Glass or Refraction, and Sheen or Toon. Either may have a Translucent beside it. A hair
// shader is alone in its block. graph/body_shaders.h has the sockets of hair and subsurface.
//
//   Node         Weight       Sockets
//   Principled   principled   base_color metallic roughness ior specular_level specular_tint
//                             distribution normal diffuse_roughness transmission tangent anisotropy
//                             rotation film_* coat* sheen sheen_tint sheen_roughness
//   Diffuse      diffuse      base_color diffuse_roughness normal
//   Glossy       glossy       glossy_color roughness distribution glossy_normal tangent anisotropy
//                             rotation
//   Metallic     glossy       The same, with glossy_kind and film_*. Base Color or IOR is
//                             glossy_color, and Edge Tint or Extinction is specular_tint.
//   Glass        glass        glass_color glass_roughness glass_distribution ior glossy_normal
//   film_* Refraction   glass        The same without film_*, and with `refracts_only` at one.
//   Translucent  translucent  translucent_color normal
//   Sheen        sheen_alone  sheen_tint sheen_roughness sheen_kind normal
//   Toon         sheen_alone  The same. Size is sheen_roughness, and Smooth is coat_roughness.
//
// Values need no clamping. Vectors are in the world and of any length. A normal is on the side that
// the ray came from, and a zero one stands for the mesh's. A zero tangent turns anisotropy off.
// It is nothing but numbers, in rows of four, so a field is also known by its place.
template <typename Number, typename Triple>
struct ShaderBlock {
  Triple base_color;
  Number principled;
  Number metallic, roughness, ior, specular_level;
  Triple specular_tint;
  Number distribution;
  Triple normal;
  Number diffuse;

  // kGlossyPart.
  Triple glossy_color;
  Number glossy;
  Triple glossy_normal;
  Number glossy_kind;

  // kGlassPart.
  Triple glass_color;
  Number glass;
  Number transmission, glass_roughness, glass_distribution, refracts_only;

  // kFinishPart.
  Triple tangent;
  Number anisotropy;
  Number rotation, diffuse_roughness, film_thickness, film_ior;

  // kLayersPart.
  Triple coat_tint;
  Number coat;
  Triple coat_normal;
  Number coat_roughness;
  Triple sheen_tint;
  Number sheen;
  Triple translucent_color;
  Number translucent;
  Number coat_ior, sheen_roughness, sheen_alone, sheen_kind;

  // kSubsurfacePart.
  Triple subsurface;  // The share of Principled's base that goes under the surface.
  Number subsurface_anisotropy;
  Triple subsurface_albedo;  // Of single scattering.
  Number entry_ior;
  Triple subsurface_extinction;
  Number entry_alpha;
  Triple unused;
  Number entry_diffuse;  // The share that enters by a cosine lobe, and not by rough refraction.

  // kHairPart, with `base_color` and `ior`.
  Triple hair_absorption;
  Number hair;
  Triple hair_tangent;
  Number hair_kind;
  // The lobes' widths along the hair, that of the first apart, and around it.
  Number hair_along, hair_first_along, hair_around, hair_tilt;
};

// All zeros scatter nothing.
using ShaderParams = ShaderBlock<float, glm::vec3>;
inline constexpr int kShaderFields = sizeof(ShaderParams) / sizeof(float);

// The rows that few materials have. Only those that some lane has are loaded and read.
enum ShaderPart : uint8_t {
  kGlossyPart = 1,
  kGlassPart = 2,
  kFinishPart = 4,
  kLayersPart = 8,
  kSubsurfacePart = 16,
  kHairPart = 32,
};

// For these two, give a field that varies over the surface a typical value other than zero.
uint32_t PartsOf(const ShaderParams& params);

// A likeness in glTF's terms, for heuristics such as where to aim glints.
struct Likeness {
  glm::vec3 color;
  float metallic;  // The share that is not diffuse.
  float alpha;     // Of the sharpest lobe.
  float specular;  // One if it has any highlight.
};
Likeness LikenessOf(const ShaderParams& params);

}  // namespace residua
