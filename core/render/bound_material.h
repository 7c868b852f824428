// A material in the form that shading reads, and its value at a point of a shape.
#pragma once

#include "core/render/graph/bound_graph.h"
#include "core/render/texture.h"

namespace residua {

struct GraphRay;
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

  // What few have. Zeros turn it all off. Shading reads it in rows of four floats.
  struct alignas(16) Extras {
    float transmission = 0;
    float ior = 0;  // Behind the surface, over that before it. Zero for a thin wall.
    float coat = 0;
    float coat_alpha = 0;

    glm::vec3 coat_normal{0};
    float pane = 0;  // One where rays that are not in view pass straight through. See panes.h.

    glm::vec3 sheen{0};
    float sheen_alpha = 0;

    glm::vec3 absorption{0};  // For each unit of length behind the surface.
    float nested = 0;         // One where another solid lies on either side.

    glm::vec3 absorption_before{0};
    float iridescence = 0;

    glm::vec3 tangent{0};
    float alpha_along = 0;  // Along the tangent, where it differs.

    glm::vec3 translucent_color{0};
    float translucency = 0;  // glTF's diffuse transmission.

    float film_ior = 0;
    float film_thickness = 0;
    glm::vec2 unused{0};
  } extras;
};

// Below this alpha a lobe is a perfect mirror, or perfect glass.
inline constexpr float kSmoothAlpha = 1e-3F;
inline constexpr float kCoatF0 = 0.04F;

struct BoundMaterial {
  // With `glass_shadows` all glass is a pane, and not only what is thin and smooth.
  BoundMaterial(const Scene& scene, const Material& material, bool glass_shadows = false);

  BsdfParams params;  // Before textures.
  bool has_extras = false;
  bool emits = false;
  bool unlit = false;
  bool glass_shadows = false;
  bool may_be_pane = false;  // At some of its points.
  // Whether any texture affects the BSDF's parameters, and any but the base colour's.
  bool textured = false;
  bool textured_beyond_color = false;

  // With a graph, `params` is only a likeness, and there are no textures.
  std::shared_ptr<const shading::BoundGraph> graph;

  Material source;
  Texture base_color, metallic_roughness, normal, emissive, specular, specular_color, transmission,
      coat, coat_roughness, coat_normal, sheen_color, sheen_roughness, anisotropy, iridescence,
      film_thickness, translucency, translucent_color;
};

// What a dielectric reflects straight on.
glm::vec3 DielectricF0(float ior, glm::vec3 tint);

// The base colour with its alpha: the factor, the texture and the vertex colours.
glm::vec4 BaseColorAt(const Shape& shape, const ShapePoint& point);

// Where a colour texture is all that varies: one of its texels that stands in for their blend.
// Otherwise null. The BSDF is linear in the colour, so a random one adds no bias.
const uint8_t* PickColorTexel(const Shape& shape, const ShapePoint& point, uint32_t noise);

// All but the coat's normal and the tangent.
BsdfParams BsdfParamsAt(const Shape& shape, const ShapePoint& point);

// The normal that a map gives, on the front side. Without a map, the interpolated one.
glm::vec3 MappedNormalAt(const Shape& shape, const ShapePoint& point, const Texture& map,
                         float scale);

// The direction in which an anisotropic highlight is stretched. Zero if the mesh has none.
glm::vec3 AnisotropyDirectionAt(const Shape& shape, const ShapePoint& point);
// The tangent along a UV set, and the sign of the bitangent.
glm::vec4 UvTangentAt(const Shape& shape, const ShapePoint& point, int uv_set);

// The chance that a ray stops at the point.
float CoverageAt(const Shape& shape, const ShapePoint& point, const GraphRay& ray);

// Whether a map of its emission is worth having, and whether that differs at all from one point or
// direction to another.
bool HasEmissionPattern(const BoundMaterial& material);
bool EmissionVaries(const BoundMaterial& material);

// The emissive texture's brightness, and its texels along a triangle's longest edge.
float EmissiveTexelAt(const Shape& shape, const ShapePoint& point);
float EmissiveTexelsAcross(const Shape& shape, uint32_t triangle);
// The radiance that leaves an emitting side, at a cosine to the triangle's normal.
glm::vec3 EmissionAt(const Shape& shape, const ShapePoint& point, float cosine,
                     const GraphRay& ray);

}  // namespace residua
