#include "core/render/bound_material.h"

#include <algorithm>
#include <cmath>
#include <glm/common.hpp>
#include <glm/exponential.hpp>
#include <glm/geometric.hpp>

#include "core/render/graph_inputs.h"
#include "core/render/shape.h"

namespace residua {
namespace {

float Squared(float x) { return x * x; }

template <typename T>
T Blend(const T& a, const T& b, const T& c, const ShapePoint& point) {
  return a + point.u * (b - a) + point.v * (c - a);
}

template <typename T>
T BlendOver(const std::vector<T>& values, const Shape& shape, const ShapePoint& point) {
  const glm::uvec3 index = shape.triangles[point.triangle];
  return Blend(values[index.x], values[index.y], values[index.z], point);
}

inline glm::vec2 UvAt(const Shape& shape, const ShapePoint& point, size_t set) {
  if (set == 0) {
    const glm::uvec3 index = shape.triangles[point.triangle];
    return Blend(shape.points[index.x].uv, shape.points[index.y].uv, shape.points[index.z].uv,
                 point);
  }
  const auto& sets = shape.uv_sets();
  return set < sets.size() && !sets[set].empty() ? BlendOver(sets[set], shape, point)
                                                 : glm::vec2(0);
}

inline glm::vec4 Lookup(const Texture& texture, const Shape& shape, const ShapePoint& point) {
  return texture ? texture.At(UvAt(shape, point, texture.uv_set())) : glm::vec4(1);
}

glm::vec3 UnitOr(glm::vec3 vector, glm::vec3 fallback) {
  const float largest = std::max({std::abs(vector.x), std::abs(vector.y), std::abs(vector.z)});
  return std::isnormal(largest) ? glm::normalize(vector / largest) : fallback;
}

// The mesh's tangent, or else the direction in which u grows. w is the sign of the bitangent.
glm::vec4 TangentAt(const Shape& shape, const ShapePoint& point,
                    const std::array<Vertex, 3>& corners, glm::vec3 normal, size_t uv_set) {
  if (!shape.vertices->tangents.empty()) {
    const glm::vec4 tangent = BlendOver(shape.vertices->tangents, shape, point);
    if (!shape.placement) return tangent;
    return {shape.placement->points * glm::vec4(glm::vec3(tangent), 0), tangent.w * shape.winding};
  }
  const glm::vec2 uv = UvAt(shape, {point.triangle, 0, 0}, uv_set);
  const glm::vec2 d1 = UvAt(shape, {point.triangle, 1, 0}, uv_set) - uv;
  const glm::vec2 d2 = UvAt(shape, {point.triangle, 0, 1}, uv_set) - uv;
  const glm::vec3 e1 = corners[1].position - corners[0].position;
  const glm::vec3 e2 = corners[2].position - corners[0].position;
  const glm::vec3 tangent =
      (e1 * d2.y - e2 * d1.y) * std::copysign(1.0F, d1.x * d2.y - d2.x * d1.y);
  // glTF's v runs down the image, and a normal map's green points up it.
  const glm::vec3 up = (e1 * d2.x - e2 * d1.x) * std::copysign(1.0F, d1.x * d2.y - d2.x * d1.y);
  return {tangent, glm::dot(glm::cross(normal, tangent), up)};
}

BsdfParams::Extras ExtrasOf(const Material& m) {
  BsdfParams::Extras extras{.transmission = m.transmission,
                            .coat = m.clearcoat,
                            .coat_alpha = Squared(m.clearcoat_roughness),
                            .sheen = m.sheen_color,
                            .sheen_alpha = Squared(m.sheen_roughness),
                            .iridescence = m.iridescence,
                            .translucent_color = m.diffuse_transmission_color,
                            .translucency = m.diffuse_transmission,
                            .film_ior = m.iridescence_ior,
                            .film_thickness = m.iridescence_thickness_max};
  if (m.transmission > 0 && m.thickness > 0) {
    // At an index of 1 rough refraction has no half vector. glTF's index 0 stands for infinity.
    extras.ior = m.ior == 0 ? 1e4F : std::max(m.ior, 1.001F);
    // Light sampling does not look at the medium behind an emitter.
    if (!(m.Emits() && m.double_sided)) {
      extras.absorption =
          -glm::log(glm::clamp(m.attenuation_color, 1e-20F, 1.0F)) / m.attenuation_distance;
    }
  }
  return extras;
}

// Sets what follows from the other parameters. KHR_materials_anisotropy has
//   alpha_along = alpha + (1 - alpha) strength^2.
void Complete(const BoundMaterial& material, float anisotropy, BsdfParams& params) {
  float& alpha = params.base.alpha;
  BsdfParams::Extras& extras = params.extras;
  const float along = std::lerp(alpha, 1.0F, Squared(anisotropy));
  extras.alpha_along = anisotropy > 0 && along >= kSmoothAlpha ? along : 0;
  if (extras.alpha_along > 0) alpha = std::max(alpha, kSmoothAlpha);
  if (extras.film_thickness <= 0) extras.iridescence = 0;
  const bool thin_and_smooth = extras.ior == 0 && alpha < kSmoothAlpha;
  extras.pane = extras.transmission > 0 && (material.glass_shadows || thin_and_smooth) ? 1 : 0;
}

// The tangent and the bitangent that go with `normal`. Both are zero if the mesh has none.
std::array<glm::vec3, 2> TangentsAt(const Shape& shape, const ShapePoint& point,
                                    const std::array<Vertex, 3>& corners, glm::vec3 normal,
                                    size_t uv_set) {
  const glm::vec4 along = TangentAt(shape, point, corners, normal, uv_set);
  const glm::vec3 tangent =
      UnitOr(glm::vec3(along) - normal * glm::dot(normal, glm::vec3(along)), glm::vec3(0));
  return {tangent, glm::cross(normal, tangent) * std::copysign(1.0F, along.w)};
}

void BindGraph(const Scene& scene, BoundMaterial& material) {
  material.graph = std::make_shared<const shading::BoundGraph>(scene, material.source.graph);
  const shading::BoundGraph& graph = *material.graph;
  const Likeness likeness = LikenessOf(graph.params);
  material.params.base = {likeness.color, likeness.metallic, likeness.alpha, likeness.specular};
  material.emits &= graph.emits;
  material.has_extras = material.may_be_pane = graph.has_pane;
  if (graph.has_pane) material.params.extras = {.transmission = 1, .pane = 1};
}

}  // namespace

glm::vec3 DielectricF0(float ior, glm::vec3 tint) {
  return glm::min(Squared((ior - 1) / (ior + 1)) * tint, glm::vec3(1));
}

BoundMaterial::BoundMaterial(const Scene& scene, const Material& material, bool glass_shadows)
    : emits(material.Emits()),
      unlit(material.unlit),
      glass_shadows(glass_shadows),
      source(material),
      base_color(scene, material.base_color_texture, Encoding::kSrgb),
      metallic_roughness(scene, material.metallic_roughness_texture, Encoding::kLinear),
      normal(scene, material.normal_texture, Encoding::kLinear),
      emissive(scene, material.emissive_texture, Encoding::kSrgb),
      specular(scene, material.specular_texture, Encoding::kLinear),
      specular_color(scene, material.specular_color_texture, Encoding::kSrgb),
      transmission(scene, material.transmission_texture, Encoding::kLinear),
      coat(scene, material.clearcoat_texture, Encoding::kLinear),
      coat_roughness(scene, material.clearcoat_roughness_texture, Encoding::kLinear),
      coat_normal(scene, material.clearcoat_normal_texture, Encoding::kLinear),
      sheen_color(scene, material.sheen_color_texture, Encoding::kSrgb),
      sheen_roughness(scene, material.sheen_roughness_texture, Encoding::kLinear),
      anisotropy(scene, material.anisotropy_texture, Encoding::kLinear),
      iridescence(scene, material.iridescence_texture, Encoding::kLinear),
      film_thickness(scene, material.iridescence_thickness_texture, Encoding::kLinear),
      translucency(scene, material.diffuse_transmission_texture, Encoding::kLinear),
      translucent_color(scene, material.diffuse_transmission_color_texture, Encoding::kSrgb) {
  if (unlit) return;  // It scatters nothing.
  if (material.graph) {
    BindGraph(scene, *this);
    return;
  }
  params.base = {material.base_color, material.metallic, Squared(material.roughness),
                 material.specular, DielectricF0(material.ior, material.specular_color)};
  params.extras = ExtrasOf(material);
  has_extras = material.transmission > 0 || material.clearcoat > 0 ||
               material.sheen_color != glm::vec3(0) || material.anisotropy > 0 ||
               material.iridescence > 0 || material.diffuse_transmission > 0;
  textured_beyond_color = metallic_roughness || normal || specular || specular_color ||
                          transmission || coat || coat_roughness || sheen_color ||
                          sheen_roughness || anisotropy || iridescence || film_thickness ||
                          translucency || translucent_color;
  textured = textured_beyond_color || base_color;
  // Textures come first.
  if (!textured_beyond_color) Complete(*this, material.anisotropy, params);
  may_be_pane = material.transmission > 0 &&
                (glass_shadows || (params.extras.ior == 0 &&
                                   (params.base.alpha < kSmoothAlpha || metallic_roughness)));
}

glm::vec4 BaseColorAt(const Shape& shape, const ShapePoint& point) {
  glm::vec4 color =
      shape.material->source.base_color * Lookup(shape.material->base_color, shape, point);
  if (!shape.mesh->colors.empty()) {
    color *= glm::clamp(BlendOver(shape.colors(), shape, point), 0.0F, 1.0F);
  }
  return color;
}

const uint8_t* PickColorTexel(const Shape& shape, const ShapePoint& point, uint32_t noise) {
  const BoundMaterial& material = *shape.material;
  if (shape.elaborate || !material.textured || !shape.mesh->colors.empty()) return nullptr;
  return material.base_color.PickTexel(UvAt(shape, point, material.base_color.uv_set()), noise);
}

BsdfParams BsdfParamsAt(const Shape& shape, const ShapePoint& point) {
  const BoundMaterial& material = *shape.material;
  BsdfParams params = material.params;
  if (material.unlit) return params;
  params.base.color = BaseColorAt(shape, point);
  if (!material.textured_beyond_color) return params;

  const auto at = [&](const Texture& texture) { return Lookup(texture, shape, point); };
  const glm::vec4 metallic_roughness = at(material.metallic_roughness);
  params.base.metallic *= metallic_roughness.b;
  params.base.alpha *= Squared(metallic_roughness.g);
  params.base.specular *= at(material.specular).a;
  params.base.f0 = DielectricF0(
      material.source.ior, material.source.specular_color * glm::vec3(at(material.specular_color)));
  if (material.has_extras) {
    params.extras.transmission *= at(material.transmission).r;
    params.extras.coat *= at(material.coat).r;
    params.extras.coat_alpha *= Squared(at(material.coat_roughness).g);
    params.extras.sheen *= glm::vec3(at(material.sheen_color));
    params.extras.sheen_alpha *= Squared(at(material.sheen_roughness).a);
    params.extras.iridescence *= at(material.iridescence).r;
    params.extras.film_thickness =
        std::lerp(material.source.iridescence_thickness_min,
                  material.source.iridescence_thickness_max, at(material.film_thickness).g);
    params.extras.translucency *= at(material.translucency).a;
    params.extras.translucent_color *= glm::vec3(at(material.translucent_color));
    Complete(material, material.source.anisotropy * at(material.anisotropy).b, params);
  }
  return params;
}

glm::vec3 MappedNormalAt(const Shape& shape, const ShapePoint& point, const Texture& map,
                         float scale) {
  const auto corners = shape.Corners(point.triangle);
  const auto& [a, b, c] = corners;
  const glm::vec3 flat = UnitOr(
      shape.winding * glm::cross(b.position - a.position, c.position - a.position), {0, 0, 1});
  const glm::vec3 normal = UnitOr(Blend(a.normal, b.normal, c.normal, point), flat);
  if (!map) return normal;

  const auto [tangent, bitangent] = TangentsAt(shape, point, corners, normal, map.uv_set());
  const glm::vec3 local = 2.0F * glm::vec3(Lookup(map, shape, point)) - 1.0F;
  return UnitOr(scale * (local.x * tangent + local.y * bitangent) + local.z * normal, normal);
}

glm::vec3 AnisotropyDirectionAt(const Shape& shape, const ShapePoint& point) {
  const BoundMaterial& material = *shape.material;
  const Texture& map = material.anisotropy;
  const glm::vec2 mapped =
      map ? 2.0F * glm::vec2(Lookup(map, shape, point)) - 1.0F : glm::vec2(1, 0);
  const float cosine = std::cos(material.source.anisotropy_rotation);
  const float sine = std::sin(material.source.anisotropy_rotation);
  const auto [tangent, bitangent] =
      TangentsAt(shape, point, shape.Corners(point.triangle), MappedNormalAt(shape, point, {}, 1),
                 (material.normal ? material.normal : map).uv_set());
  return (cosine * mapped.x - sine * mapped.y) * tangent +
         (sine * mapped.x + cosine * mapped.y) * bitangent;
}

glm::vec4 UvTangentAt(const Shape& shape, const ShapePoint& point, int uv_set) {
  glm::vec4 tangent;
  if (shape.vertices->tangents.empty()) {
    tangent = TangentAt(shape, point, shape.Corners(point.triangle),
                        MappedNormalAt(shape, point, {}, 1), uv_set);
    tangent = {UnitOr(tangent, glm::vec3(0)), tangent.w};
  } else {
    tangent = TangentAt(shape, point, {}, {}, uv_set);
  }
  // The graph works in the object, which no transform has mirrored.
  return {glm::vec3(tangent), std::copysign(1.0F, tangent.w) * shape.winding};
}

bool HasEmissionPattern(const BoundMaterial& material) {
  if (!material.graph) return material.emits && material.emissive;
  return material.emits &&
         std::ranges::any_of(material.graph->emission.inputs, [](const auto& input) {
           return input.source >= shading::Input::kPosition &&
                  input.source != shading::Input::kNormal;
         });
}

bool EmissionVaries(const BoundMaterial& material) {
  if (material.graph) return !material.graph->emission.inputs.empty() || !material.graph->is_opaque;
  return material.emissive || material.source.clearcoat > 0 ||
         material.source.alpha_mode != AlphaMode::kOpaque;
}

float CoverageAt(const Shape& shape, const ShapePoint& point, const GraphRay& ray) {
  if (const auto& graph = shape.material->graph) return RunAt(graph->coverage, shape, point, ray).x;
  const Material& material = shape.material->source;
  if (material.alpha_mode == AlphaMode::kOpaque) return 1;
  const float alpha = BaseColorAt(shape, point).a;
  if (material.alpha_mode == AlphaMode::kMask) return alpha >= material.alpha_cutoff ? 1 : 0;
  return std::clamp(alpha, 0.0F, 1.0F);
}

float EmissiveTexelAt(const Shape& shape, const ShapePoint& point) {
  const auto& graph = shape.material->graph;
  const glm::vec3 texel = graph
                              ? RunAt(graph->emission, shape, point) * CoverageAt(shape, point, {})
                              : glm::vec3(Lookup(shape.material->emissive, shape, point));
  return (texel.r + texel.g + texel.b) / 3;
}

float EmissiveTexelsAcross(const Shape& shape, uint32_t triangle) {
  // A graph's pattern may be of any size. The whole mesh gets the points that this much work buys.
  constexpr float kGraphWork = 0x1p20F;
  if (const auto& graph = shape.material->graph) {
    const float points = kGraphWork / (graph->emission.work + graph->coverage.work);
    return std::sqrt(points / static_cast<float>(shape.mesh->triangles.size()));
  }
  const Texture& texture = shape.material->emissive;
  const glm::vec2 a = UvAt(shape, {triangle, 0, 0}, texture.uv_set());
  const glm::vec2 b = UvAt(shape, {triangle, 1, 0}, texture.uv_set());
  const glm::vec2 c = UvAt(shape, {triangle, 0, 1}, texture.uv_set());
  return std::max(
      {texture.TexelsAlong(b - a), texture.TexelsAlong(c - a), texture.TexelsAlong(c - b)});
}

glm::vec3 EmissionAt(const Shape& shape, const ShapePoint& point, float cosine,
                     const GraphRay& ray) {
  const BoundMaterial& material = *shape.material;
  if (material.graph) {
    return RunAt(material.graph->emission, shape, point,
                 {ray.back, ray.length, TraitsForEmission(ray.traits)});
  }
  glm::vec3 radiance = material.source.emissive * material.source.emissive_strength *
                       glm::vec3(Lookup(material.emissive, shape, point));
  if (material.source.clearcoat > 0) {
    const float fresnel = 0.04F + 0.96F * std::pow(std::max(1 - cosine, 0.0F), 5.0F);
    radiance *= 1 - material.source.clearcoat * Lookup(material.coat, shape, point).r * fresnel;
  }
  return radiance;
}

}  // namespace residua
