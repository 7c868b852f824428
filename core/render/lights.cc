#include "core/render/lights.h"

#include <algorithm>
#include <cmath>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <numbers>

#include "core/render/clearance.h"
#include "core/render/emission_map.h"
#include "core/render/graph_inputs.h"
#include "core/scene/limits.h"

namespace residua {
namespace {

constexpr double kPi = std::numbers::pi;

double Brightness(glm::vec3 color) { return (double{color.r} + color.g + color.b) / 3; }

// Without a map, a few points stand for the triangle. They may all be transparent, so some weight
// stays.
glm::vec3 MeanEmission(const Shape& shape, uint32_t triangle) {
  constexpr int kSteps = 3;
  const Material& material = shape.material->source;
  const glm::vec3 factor = material.emissive * material.emissive_strength;
  if (shape.emission_map) {
    return (shape.material->graph ? glm::vec3(1) : factor) * shape.emission_map->Mean(triangle);
  }
  glm::vec3 mean = 1e-3F * factor;
  for (int i = 0; i < kSteps; ++i) {
    for (int j = 0; j < kSteps; ++j) {
      glm::vec2 at = (glm::vec2(i, j) + 1.0F / 3) / static_cast<float>(kSteps);
      if (at.x + at.y > 1) at = 1.0F - at;
      const ShapePoint point{triangle, at.x, at.y};
      mean += EmissionAt(shape, point, 1, {}) * (CoverageAt(shape, point, {}) / (kSteps * kSteps));
    }
  }
  return mean;
}

// An object that is hidden from shadow rays casts no shadow, but its own light is blocked as any.
LightRule RuleOfEmitter(const Shape& shape, uint32_t shadow_links) {
  Visibility visibility = shape.visibility;
  visibility.hidden_from &= ~RayKind::kShadow;
  LightRule rule = LightRule::OfLamp(visibility, shadow_links);
  rule.one_way |= (shape.rules & kSelective) != 0;
  return rule;
}

void AddTriangles(const Shape& shape, std::vector<Lamp>& lamps, std::vector<LampBounds>& bounds) {
  const Material& material = shape.material->source;
  const bool varies = EmissionVaries(*shape.material);
  for (uint32_t triangle = 0; triangle < shape.mesh->triangles.size(); ++triangle) {
    const auto corners = shape.Corners(triangle);
    const glm::vec3 a = corners[0].position;
    const glm::vec3 b = corners[1].position;
    const glm::vec3 c = corners[2].position;
    const glm::dvec3 cross = glm::cross(glm::dvec3(b - a), glm::dvec3(c - a));
    const double area = glm::length(cross) / 2;
    const glm::vec3 normal = area > 0 ? cross * (shape.winding / (2 * area)) : glm::dvec3(0, 0, 1);
    const Lamp& lamp = lamps.emplace_back(
        Lamp{.corner = a,
             .edge1 = b - a,
             .edge2 = c - a,
             .normal = normal,
             .emission = varies ? MeanEmission(shape, triangle) : EmissionAt(shape, {}, 1, {}),
             .area = static_cast<float>(area),
             .clearance = Clearance(a, b, c, normal),
             .least_cosine = material.double_sided ? -1.0F : 0.0F,
             .varying_object = varies ? shape.object : ~0U,
             .triangle = triangle});
    bounds.push_back({.lower = glm::min(a, glm::min(b, c)),
                      .upper = glm::max(a, glm::max(b, c)),
                      .axis = normal,
                      .spread = material.double_sided ? kPi : 0,
                      .intensity = lamp.area * Brightness(lamp.emission)});
  }
}

void AddPoint(const PunctualLight& light, const glm::dvec3& origin, std::vector<Lamp>& lamps,
              std::vector<LampBounds>& bounds) {
  Lamp lamp{.corner = light.position - origin,
            .normal = light.direction,
            .emission = light.intensity,
            .inverse_range = light.range > 0 ? 1 / light.range : 0};
  const bool spot = light.kind == PunctualLight::Kind::kSpot;
  if (spot) {
    const float outer = std::cos(light.outer_cone_angle);
    lamp.cone_scale = 1 / std::max(0.001F, std::cos(light.inner_cone_angle) - outer);
    lamp.cone_offset = -outer * lamp.cone_scale;
  }
  lamps.push_back(lamp);
  bounds.push_back({.lower = lamp.corner,
                    .upper = lamp.corner,
                    .axis = lamp.normal,
                    .spread = spot ? light.outer_cone_angle : kPi,
                    .intensity = Brightness(light.intensity)});
}

// Its irradiance is that of a surface that faces it: E = pi L sin^2(radius).
Sun MakeSun(const PunctualLight& light) {
  constexpr float kLeastAngularRadius = 5e-5F;  // Directions are too coarse for less.
  Sun sun{
      .direction = -light.direction, .irradiance = light.intensity, .radiance = light.intensity};
  if (light.angular_radius < kLeastAngularRadius) return sun;
  sun.height = static_cast<float>(2 * std::pow(std::sin(light.angular_radius / 2.0), 2));
  sun.solid_angle = static_cast<float>(2 * kPi * sun.height);
  sun.radiance /= static_cast<float>(kPi * std::pow(std::sin(light.angular_radius), 2));
  sun.only_sampled = light.only_sampled;
  sun.seen_by_camera = (light.visibility.hidden_from & RayKind::kCamera) == 0;
  return sun;
}

// Puts a constant graph into the intensity, and gives any other.
std::optional<shading::Glow> FoldGraph(const Scene& scene, PunctualLight& light) {
  if (!light.graph) return std::nullopt;
  shading::Glow glow(scene, light);
  if (!glow.is_constant()) return glow;
  light.intensity = glm::min(light.intensity * glow.constant(), limits::kRadiance);
  return std::nullopt;
}

// They come after all other lamps.
void AddAnalytic(const std::vector<PunctualLight>& sources, const glm::dvec3& origin,
                 Lights& lights, std::vector<LampBounds>& bounds) {
  lights.first_analytic = lights.lamps.size();
  std::vector<LampBounds> with_size;
  for (const PunctualLight& light : sources) {
    lights.lamp_rules.push_back(LightRule::OfLamp(light.visibility, lights.shadow_links));
    const AnalyticLamp& lamp = lights.analytic.emplace_back(MakeAnalyticLamp(light, origin));
    with_size.push_back(bounds.emplace_back(BoundsOf(light, lamp)));
    if (lamp.only_sampled != 0) with_size.back().intensity = 0;
  }
  lights.analytic_tree = BuildLightTree(with_size);
  lights.have_size =
      !lights.analytic_tree.nodes.empty() ||
      std::ranges::any_of(lights.suns, [](const Sun& sun) { return !sun.only_sampled; });
}

// Each kind's weight is the irradiance that it might give a typical point. That guess is rough,
// so the weights are drawn together by a square root.
void ShareChances(Lights& lights, double lamp_intensity, double radius) {
  const double lamps = std::sqrt(lamp_intensity / std::max(radius * radius / 4, 1e-30));
  // BSDF sampling finds an open, even sky as well as light sampling does.
  constexpr double kOpenSkyShare = 0.1;
  const bool open = lights.sky->uniform() && lights.sky->portals().empty();
  const double sky = lights.background
                         ? (open ? kOpenSkyShare : 1) * std::sqrt(Brightness(lights.sky->mean()))
                         : 0;
  double total = lamps + sky;
  for (const Sun& sun : lights.suns) total += std::sqrt(Brightness(sun.irradiance));
  if (total == 0) return;
  lights.lamp_chance = static_cast<float>(lamps / total);
  lights.sky_chance = static_cast<float>(sky / total);
  for (Sun& sun : lights.suns) {
    sun.chance = static_cast<float>(std::sqrt(Brightness(sun.irradiance)) / total);
  }
}

}  // namespace

Lights MakeLights(const Scene& scene, std::span<const Shape* const> shapes, const FrameState& state,
                  const Sky& sky, const v1::LightGroup* group, const glm::dvec3& origin,
                  double radius) {
  Lights lights{.first_lamp = std::vector<uint32_t>(shapes.size(), kNoLamp),
                .sky = &sky,
                .background = group == nullptr || group->background()};
  for (const ObjectState& object : state.objects)
    lights.shadow_links |= object.visibility.no_shadow_for;
  std::vector<LampBounds> bounds;
  for (const Shape* shape : shapes) {
    if (shape == nullptr || !shape->material->emits) continue;
    if (group != nullptr && !std::ranges::binary_search(group->emitters(), shape->object)) continue;
    lights.first_lamp[shape->object] = shape->has_strands() ? kUnsampled : lights.lamps.size();
    if (shape->has_strands()) continue;
    AddTriangles(*shape, lights.lamps, bounds);
    lights.lamp_rules.resize(lights.lamps.size(), RuleOfEmitter(*shape, lights.shadow_links));
  }
  std::vector<PunctualLight> analytic;
  std::vector<LampGlow> analytic_glows;
  for (PunctualLight light : state.lights) {
    if (group != nullptr && !std::ranges::binary_search(group->lamps(), light.number.value))
      continue;
    const std::optional<shading::Glow> glow = FoldGraph(scene, light);
    if (light.graph && light.intensity == glm::vec3(0)) continue;
    const auto add_glow = [&](bool is_sun, size_t lamp, std::vector<LampGlow>& glows) {
      if (glow)
        glows.push_back({is_sun, static_cast<uint32_t>(lamp), light.position - origin, *glow});
    };
    const LightRule rule = LightRule::OfLamp(light.visibility, lights.shadow_links);
    if (light.kind == PunctualLight::Kind::kDirectional) {
      add_glow(true, lights.suns.size(), lights.glows);
      lights.sun_rules.push_back(rule);
      lights.suns.push_back(MakeSun(light));
    } else if (IsAnalytic(light)) {
      add_glow(false, analytic.size(), analytic_glows);
      analytic.push_back(light);
    } else {
      add_glow(false, lights.lamps.size(), lights.glows);
      AddPoint(light, origin, lights.lamps, bounds);
      lights.lamp_rules.push_back(rule);
    }
  }
  AddAnalytic(analytic, origin, lights, bounds);
  for (LampGlow& glow : analytic_glows) {
    glow.lamp += lights.first_analytic;
    lights.glows.push_back(std::move(glow));
  }
  lights.tree = BuildLightTree(bounds);
  double intensity = 0;
  for (const LampBounds& lamp : bounds) intensity += lamp.intensity;
  ShareChances(lights, intensity, radius);
  return lights;
}

void FavourLamps(Lights& lights) {
  constexpr float kKept = 0x1p-10F;  // A sky without a chance would not show either.
  if (lights.lamp_chance == 0) return;
  lights.lamp_chance = 1 - kKept * (1 - lights.lamp_chance);
  lights.sky_chance *= kKept;
  for (Sun& sun : lights.suns) sun.chance *= kKept;
}

}  // namespace residua
