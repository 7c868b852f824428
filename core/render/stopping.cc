#include "core/render/stopping.h"

#include <algorithm>
#include <glm/geometric.hpp>

#include "core/render/batch.h"
#include "core/render/cards.h"
#include "core/render/graph_inputs.h"
#include "core/render/sheen_albedo.h"
#include "core/render/strata.h"
#include "core/render/thin_film.h"

namespace residua {
namespace {

float Largest(glm::vec3 color) { return std::max({color.r, color.g, color.b}); }

float Schlick(float f0, float cosine) {
  const float rest = std::max(1 - cosine, 0.0F);
  return std::lerp(f0, 1.0F, rest * rest * rest * rest * rest);
}

GraphRay ForGraph(const RayAtSurface& ray) {
  return {.back = (ray.traits & kTowardCamera) != 0 ? ray.direction : -ray.direction,
          .traits = ray.traits};
}

// T: what Bsdf gives the straight lobe of a thin, smooth wall. It is the same in both directions.
glm::vec3 PaneTransmittance(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  const BoundMaterial& material = *shape.material;
  if (material.graph) return RunAt(material.graph->pane, shape, point, ForGraph(ray));
  const auto [base, extras] = shape.varies ? BsdfParamsAt(shape, point) : material.params;
  if (extras.pane == 0) return glm::vec3(0);
  const auto cosine_to = [&](const Texture& map, float scale) {
    return std::abs(glm::dot(MappedNormalAt(shape, point, map, scale), ray.direction));
  };
  const float cosine = cosine_to(material.normal, material.source.normal_scale);
  float reflected = base.specular * Schlick(Largest(base.f0), cosine);
  if (extras.iridescence > 0) {
    const glm::vec3 film = ThinFilmReflectance(cosine, extras.film_ior, extras.film_thickness,
                                               base.f0 * base.specular);
    reflected = std::lerp(reflected, Largest(film), extras.iridescence);
  }
  float share = extras.transmission * (1 - base.metallic) * (1 - reflected);
  if (Largest(extras.sheen) > 0)
    share *= 1 - Largest(extras.sheen) * SheenAlbedo(cosine, extras.sheen_alpha);
  if (extras.coat > 0) {
    share *= 1 - extras.coat * Schlick(kCoatF0, cosine_to(material.coat_normal,
                                                          material.source.clearcoat_normal_scale));
  }
  return base.color * share;
}

// p. A pane that emits must stop some rays however clear it is, or they could not find its light.
float PassChance(const Shape& shape, glm::vec3 transmittance) {
  const BoundMaterial& material = *shape.material;
  const float most = material.graph ? material.graph->most_pass_chance : 1.0F;
  return std::clamp(Largest(transmittance), 0.0F, material.emits ? 0.5F : most);
}

// One number decides both alpha and the pane: the ray stops below coverage (1 - p).
float NumberAt(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  return ToUnit(Stratified(ray.seed, Hash(shape.object, point.triangle)));
}

bool IsCulled(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  if ((shape.rules & kCulled) == 0) return false;
  const auto [a, b, c] = shape.Corners(point.triangle);
  const float along =
      shape.winding *
      glm::dot(glm::cross(b.position - a.position, c.position - a.position), ray.direction);
  return (ray.traits & kTowardCamera) != 0 ? along < 0 : along > 0;
}

}  // namespace

bool IsHidden(const Visibility& visibility, uint32_t traits) {
  const uint8_t kind = KindOf(traits);
  const uint32_t link = kind == RayKind::kShadow ? traits >> kTraitBits : 0;
  return (visibility.hidden_from & kind) != 0 ||
         (link != 0 && (visibility.no_shadow_for >> (link - 1) & 1) != 0);
}

bool StopsAll(const Shape& shape) {
  const BoundMaterial& material = *shape.material;
  const bool opaque =
      material.graph ? material.graph->is_opaque : material.source.alpha_mode == AlphaMode::kOpaque;
  return opaque && !material.unlit && !material.may_be_pane && (shape.rules & kCulled) == 0 &&
         shape.visibility.hidden_from == 0 && shape.visibility.no_shadow_for == 0;
}

bool Stops(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  if (IsHidden(shape.visibility, ray.traits) || ((ray.traits & kPassesCards) != 0 && IsCard(shape)))
    return false;
  const bool in_view = (ray.traits & kInView) != 0;
  if (in_view ? IsCulled(shape, point, ray) : shape.material->unlit) return false;
  const float number = NumberAt(shape, point, ray);
  const float coverage = CoverageAt(shape, point, ForGraph(ray));
  if (number >= coverage) return false;
  if (!shape.material->may_be_pane || (ray.traits & (kInView | kStopsAtPanes)) != 0) return true;
  const float passes = PassChance(shape, PaneTransmittance(shape, point, ray));
  return (ray.traits & kPassesPanes) != 0 ? passes == 0 : number < coverage * (1 - passes);
}

float CardCoverage(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  if (IsHidden(shape.visibility, ray.traits) || IsCulled(shape, point, ray)) return 0;
  return CoverageAt(shape, point, ForGraph(ray));
}

bool Tints(const Shape& shape) {
  const BoundMaterial& material = *shape.material;
  const glm::vec3 color = material.params.base.color;
  return material.may_be_pane && (material.emits || material.graph || material.base_color ||
                                  !shape.mesh->colors.empty() || color != glm::vec3(color.r) ||
                                  color.r > 1 || material.params.extras.absorption != glm::vec3(0));
}

glm::vec3 PassWeight(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  if (IsHidden(shape.visibility, ray.traits) ||
      NumberAt(shape, point, ray) >= CoverageAt(shape, point, ForGraph(ray)))
    return glm::vec3(1);
  const glm::vec3 transmittance = PaneTransmittance(shape, point, ray);
  if ((ray.traits & kPassesPanes) != 0) return transmittance;
  const float passes = PassChance(shape, transmittance);
  return passes > 0 ? transmittance / passes : glm::vec3(0);
}

float StopWeight(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray) {
  if (!shape.material->may_be_pane) return 1;
  const float stops = 1 - PassChance(shape, PaneTransmittance(shape, point, ray));
  return stops > 0 ? 1 / stops : 0;
}

}  // namespace residua
