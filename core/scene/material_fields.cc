#include "core/scene/material_fields.h"

#include <algorithm>
#include <array>
#include <limits>
#include <string_view>

#include "core/scene/graph/likeness.h"
#include "core/scene/limits.h"

namespace residua {
namespace {

constexpr float kLarge = limits::kRadiance;

constexpr auto kNumberFields = std::to_array<NumberField>({
    {"base_color", "pbrMetallicRoughness/baseColorFactor", &Material::base_color, 0, 1},
    {"metallic", "pbrMetallicRoughness/metallicFactor", &Material::metallic, 0, 1},
    {"roughness", "pbrMetallicRoughness/roughnessFactor", &Material::roughness, 0, 1},
    {"normal_scale", "normalTexture/scale", &Material::normal_scale, -kLarge, kLarge},
    {"emissive", "emissiveFactor", &Material::emissive, 0, kLarge},
    {"emissive_strength", "extensions/KHR_materials_emissive_strength/emissiveStrength",
     &Material::emissive_strength, 0, kLarge},
    {"alpha_cutoff", "alphaCutoff", &Material::alpha_cutoff, 0, kLarge},
    {"ior", "extensions/KHR_materials_ior/ior", &Material::ior, 1, kInfiniteIor},
    {"specular", "extensions/KHR_materials_specular/specularFactor", &Material::specular, 0, 1},
    {"specular_color", "extensions/KHR_materials_specular/specularColorFactor",
     &Material::specular_color, 0, kLarge},
    {"transmission", "extensions/KHR_materials_transmission/transmissionFactor",
     &Material::transmission, 0, 1},
    {"thickness", "extensions/KHR_materials_volume/thicknessFactor", &Material::thickness, 0,
     kLarge},
    {"attenuation_color", "extensions/KHR_materials_volume/attenuationColor",
     &Material::attenuation_color, 0, 1},
    {"attenuation_distance", "extensions/KHR_materials_volume/attenuationDistance",
     &Material::attenuation_distance, 1 / kLarge, std::numeric_limits<float>::infinity()},
    {"clearcoat", "extensions/KHR_materials_clearcoat/clearcoatFactor", &Material::clearcoat, 0, 1},
    {"clearcoat_roughness", "extensions/KHR_materials_clearcoat/clearcoatRoughnessFactor",
     &Material::clearcoat_roughness, 0, 1},
    {"clearcoat_normal_scale", "extensions/KHR_materials_clearcoat/clearcoatNormalTexture/scale",
     &Material::clearcoat_normal_scale, -kLarge, kLarge},
    {"sheen_color", "extensions/KHR_materials_sheen/sheenColorFactor", &Material::sheen_color, 0,
     1},
    {"sheen_roughness", "extensions/KHR_materials_sheen/sheenRoughnessFactor",
     &Material::sheen_roughness, 0, 1},
    {"anisotropy", "extensions/KHR_materials_anisotropy/anisotropyStrength", &Material::anisotropy,
     0, 1},
    {"anisotropy_rotation", "extensions/KHR_materials_anisotropy/anisotropyRotation",
     &Material::anisotropy_rotation, -kLarge, kLarge},
    {"iridescence", "extensions/KHR_materials_iridescence/iridescenceFactor",
     &Material::iridescence, 0, 1},
    {"iridescence_ior", "extensions/KHR_materials_iridescence/iridescenceIor",
     &Material::iridescence_ior, 1, 100},
    {"iridescence_thickness_min",
     "extensions/KHR_materials_iridescence/iridescenceThicknessMinimum",
     &Material::iridescence_thickness_min, 0, kLarge},
    {"iridescence_thickness_max",
     "extensions/KHR_materials_iridescence/iridescenceThicknessMaximum",
     &Material::iridescence_thickness_max, 0, kLarge},
    {"diffuse_transmission",
     "extensions/KHR_materials_diffuse_transmission/diffuseTransmissionFactor",
     &Material::diffuse_transmission, 0, 1},
    {"diffuse_transmission_color",
     "extensions/KHR_materials_diffuse_transmission/diffuseTransmissionColorFactor",
     &Material::diffuse_transmission_color, 0, 1},
});

constexpr auto kTextureFields = std::to_array<TextureField>({
    {"base_color_texture", "pbrMetallicRoughness/baseColorTexture", &Material::base_color_texture},
    {"metallic_roughness_texture", "pbrMetallicRoughness/metallicRoughnessTexture",
     &Material::metallic_roughness_texture},
    {"normal_texture", "normalTexture", &Material::normal_texture},
    {"emissive_texture", "emissiveTexture", &Material::emissive_texture},
    {"specular_texture", "extensions/KHR_materials_specular/specularTexture",
     &Material::specular_texture},
    {"specular_color_texture", "extensions/KHR_materials_specular/specularColorTexture",
     &Material::specular_color_texture},
    {"transmission_texture", "extensions/KHR_materials_transmission/transmissionTexture",
     &Material::transmission_texture},
    {"clearcoat_texture", "extensions/KHR_materials_clearcoat/clearcoatTexture",
     &Material::clearcoat_texture},
    {"clearcoat_roughness_texture", "extensions/KHR_materials_clearcoat/clearcoatRoughnessTexture",
     &Material::clearcoat_roughness_texture},
    {"clearcoat_normal_texture", "extensions/KHR_materials_clearcoat/clearcoatNormalTexture",
     &Material::clearcoat_normal_texture},
    {"sheen_color_texture", "extensions/KHR_materials_sheen/sheenColorTexture",
     &Material::sheen_color_texture},
    {"sheen_roughness_texture", "extensions/KHR_materials_sheen/sheenRoughnessTexture",
     &Material::sheen_roughness_texture},
    {"anisotropy_texture", "extensions/KHR_materials_anisotropy/anisotropyTexture",
     &Material::anisotropy_texture},
    {"iridescence_texture", "extensions/KHR_materials_iridescence/iridescenceTexture",
     &Material::iridescence_texture},
    {"iridescence_thickness_texture",
     "extensions/KHR_materials_iridescence/iridescenceThicknessTexture",
     &Material::iridescence_thickness_texture},
    {"diffuse_transmission_texture",
     "extensions/KHR_materials_diffuse_transmission/diffuseTransmissionTexture",
     &Material::diffuse_transmission_texture},
    {"diffuse_transmission_color_texture",
     "extensions/KHR_materials_diffuse_transmission/diffuseTransmissionColorTexture",
     &Material::diffuse_transmission_color_texture},
});

template <typename Float, typename AnyMaterial>
std::span<Float> FloatsOf(const NumberField& field, AnyMaterial& material) {
  return std::visit(
      [&](auto member) {
        auto& value = material.*member;
        constexpr size_t kBytes = sizeof(value);
        return std::span(reinterpret_cast<Float*>(&value), kBytes / sizeof(Float));
      },
      field.member);
}

// Gives each field whose name starts with `layer` its default.
void Reset(std::string_view layer, Material& material) {
  static const Material defaults;
  for (const NumberField& field : kNumberFields) {
    if (!std::string_view(field.name).starts_with(layer)) continue;
    std::ranges::copy(field.In(defaults), field.In(material).begin());
  }
  for (const TextureField& field : kTextureFields) {
    if (std::string_view(field.name).starts_with(layer)) material.*field.member = {};
  }
}

}  // namespace

std::span<float> NumberField::In(Material& material) const {
  return FloatsOf<float>(*this, material);
}

std::span<const float> NumberField::In(const Material& material) const {
  return FloatsOf<const float>(*this, material);
}

std::span<const NumberField> NumberFields() { return kNumberFields; }
std::span<const TextureField> TextureFields() { return kTextureFields; }

Material Appearance(Material material) {
  material.name.clear();
  if (material.alpha_mode == AlphaMode::kOpaque) material.base_color.a = 1;
  if (material.alpha_mode != AlphaMode::kMask) material.alpha_cutoff = 0;
  if (!material.Emits()) {
    material.emissive = glm::vec3(0);
    material.emissive_strength = 0;
    material.emissive_texture = {};
  }
  if (material.anisotropy == 0) Reset("anisotropy", material);
  if (material.iridescence == 0) Reset("iridescence", material);
  if (material.diffuse_transmission == 0) Reset("diffuse_transmission", material);
  for (const TextureField& field : kTextureFields) {
    if (!(material.*field.member)) material.*field.member = {};
  }
  return material;
}

std::optional<int> TangentUvSetOf(const Material& material) {
  if (material.graph) return TangentUvSetOf(*material.graph);
  if (material.normal_texture) return material.normal_texture.uv_set;
  if (material.clearcoat_normal_texture) return material.clearcoat_normal_texture.uv_set;
  if (material.anisotropy == 0) return std::nullopt;
  return material.anisotropy_texture ? material.anisotropy_texture.uv_set : 0;
}

}  // namespace residua
