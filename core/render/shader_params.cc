#include "core/render/shader_params.h"

#include <algorithm>
#include <glm/common.hpp>

namespace residua {

uint32_t PartsOf(const ShaderParams& p) {
  uint32_t parts = 0;
  if (p.glossy != 0 || p.glass != 0) parts |= kGlossyPart;
  if (p.glass != 0 || p.transmission != 0) parts |= kGlassPart;
  if (p.anisotropy != 0 || p.diffuse_roughness != 0 || p.film_thickness != 0) parts |= kFinishPart;
  if (p.coat != 0 || p.sheen != 0 || p.sheen_alone != 0 || p.translucent != 0) parts |= kLayersPart;
  if (p.subsurface != glm::vec3(0)) parts |= kSubsurfacePart;
  if (p.hair != 0) parts |= kHairPart;
  return parts;
}

Likeness LikenessOf(const ShaderParams& p) {
  const auto unit = [](float value) { return std::clamp(value, 0.0F, 1.0F); };
  const float base = p.principled + p.diffuse + p.hair;
  const float total = std::max(base + p.glossy + p.glass + p.translucent, 1e-6F);
  const float matte = p.principled * (1 - unit(p.metallic)) * (1 - unit(p.transmission)) +
                      p.diffuse + p.translucent + p.hair;
  const bool shines = p.glossy > 0 || (p.principled > 0 && (p.specular_level > 0 || matte < base));
  float roughness = shines ? unit(p.roughness) : 1;
  if (p.glass > 0) roughness = std::min(roughness, unit(p.glass_roughness));
  if (p.coat > 0) roughness = std::min(roughness, unit(p.coat_roughness));
  const glm::vec3 color = base * p.base_color + p.glossy * p.glossy_color +
                          p.glass * p.glass_color + p.translucent * p.translucent_color;
  return {glm::clamp(color, 0.0F, 1.0F),
          base + p.glossy + p.glass > 0 ? unit(1 - matte / total) : 0, roughness * roughness,
          shines || p.glass > 0 || p.coat > 0 ? 1.0F : 0.0F};
}

}  // namespace residua
