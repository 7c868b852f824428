// A material in the form that shading reads, and its value at a point of a shape.
#pragma once

#include "core/render/texture.h"

namespace residua {

struct Shape;
struct ShapePoint;

// The parameters of the BSDF at one point. An `alpha` is a squared roughness.
struct BsdfParams {
  // What every surface has.
  struct Base {
    glm::vec3 color{0};
    float metallic = 0;
    float alpha = 1;
    float specular = 0;
    glm::vec3 f0{0};  // The dielectric's reflectance at normal incidence.
  } base;

  // What few have. Zeros turn it all off.
  struct Extras {
    float transmission = 0;
    float ior = 0;  // Zero for a thin wall.
    float coat = 0;
    float coat_alpha = 0;
    glm::vec3 coat_normal{0};
    glm::vec3 sheen{0};
    float sheen_alpha = 0;
    glm::vec3 absorption{0};  // For each unit of length inside.
  } extras;
};

struct BoundMaterial {
  BoundMaterial(const Scene& scene, const Material& material);

  BsdfParams params;  // Before textures.
  bool has_extras = false;
  bool emits = false;
  bool unlit = false;
  // Whether any texture affects the BSDF's parameters, and any but the base colour's.
  bool textured = false;
  bool textured_beyond_color = false;

  Material source;
  Texture base_color, metallic_roughness, normal, emissive, specular, specular_color, transmission,
      coat, coat_roughness, coat_normal, sheen_color, sheen_roughness;
};

// The base colour with its alpha: the factor, the texture and the vertex colours.
glm::vec4 BaseColorAt(const Shape& shape, const ShapePoint& point);

// Where a colour texture is all that varies: one of its texels that stands in for their blend.
// Otherwise null. The BSDF is linear in the colour, so a random one adds no bias.
const uint8_t* PickColorTexel(const Shape& shape, const ShapePoint& point, uint32_t noise);

// All but the coat's normal.
BsdfParams BsdfParamsAt(const Shape& shape, const ShapePoint& point);

// The normal that a map gives, on the front side. Without a map, the interpolated one.
glm::vec3 MappedNormalAt(const Shape& shape, const ShapePoint& point, const Texture& map,
                         float scale);

// The chance that a ray stops at the point.
float CoverageAt(const Shape& shape, const ShapePoint& point);

// The emissive texture's brightness, and its texels along a triangle's longest edge.
float EmissiveTexelAt(const Shape& shape, const ShapePoint& point);
float EmissiveTexelsAcross(const Shape& shape, uint32_t triangle);
// The radiance that leaves an emitting side, at a cosine to the triangle's normal.
glm::vec3 EmissionAt(const Shape& shape, const ShapePoint& point, float cosine);

}  // namespace residua
