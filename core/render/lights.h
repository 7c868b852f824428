// The lights of one state, in the tables that light sampling reads.
#pragma once

#include <span>
#include <vector>

#include "core/render/analytic_lamp.h"
#include "core/render/light_rule.h"
#include "core/render/light_tree.h"
#include "core/render/shape.h"
#include "core/render/sky.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// A light at a finite distance: an emitting triangle, or a point or spot light.
struct Lamp {
  glm::vec3 corner{0};
  glm::vec3 edge1{0};
  glm::vec3 edge2{0};
  glm::vec3 normal{0};    // Of the front, or a spot's direction.
  glm::vec3 emission{0};  // Radiance, or a point's intensity.
  float area = 0;         // Zero for a point.
  float clearance = 0;    // How far short of it a shadow ray ends.
  // A triangle emits where the cosine to its normal is above this: 0 or -1.
  float least_cosine = 0;
  // A point's falloff toward the edge of its cone and of its range.
  float cone_scale = 0;
  float cone_offset = 1;
  float inverse_range = 0;
  // Where `emission` is only a mean: the shape and triangle to look it up on.
  uint32_t varying_object = ~0U;
  uint32_t triangle = 0;
};

inline constexpr uint32_t kNoLamp = ~0U;
// In place of the first lamp of strands that glow. Only the rays that meet them find their light.
inline constexpr uint32_t kUnsampled = kNoLamp - 1;

struct Sun {
  glm::vec3 direction;  // Toward it.
  glm::vec3 irradiance;
  float chance = 0;
  float height = 0;  // 1 - cos of its angular radius.
  // Of a sun without a size, as if that were one.
  float solid_angle = 1;
  glm::vec3 radiance{0};
  bool seen_by_camera = false;
  bool only_sampled = true;  // No ray meets it.
};

// A lamp or a sun whose graph multiplies its light by a colour that is not the same for all rays.
struct LampGlow {
  bool is_sun = false;
  uint32_t lamp = 0;  // As LightSample::lamp.
  glm::vec3 centre{0};
  shading::Glow glow;
};

// Two states with the same lights get the same tables, so that their paths stay in step.
struct Lights {
  std::vector<Lamp> lamps;
  // In `tree` they are numbered on from the lamps.
  std::vector<AnalyticLamp> analytic;
  uint32_t first_analytic = 0;
  LightTree tree;
  LightTree analytic_tree;  // Over those that a ray can meet.
  bool have_size = false;   // Whether there are any, or a ray can meet a sun.
  // For each object, the lamp of its first triangle, or kNoLamp.
  std::vector<uint32_t> first_lamp;
  std::vector<Sun> suns;
  std::vector<LampGlow> glows;
  std::vector<LightRule> lamp_rules, sun_rules;  // By LightSample::lamp.
  uint32_t shadow_links = 0;                     // The links that some object does not block.
  const Sky* sky = nullptr;
  bool background = true;  // Whether the sky and unlit surfaces show.
  // With the suns' chances they sum to one, or to zero in the dark.
  float lamp_chance = 0;
  float sky_chance = 0;
};

// `shapes` has an entry for each object, null where it is invisible. Without a `group` all
// lights shine. `radius` is the scene's.
Lights MakeLights(const Scene& scene, std::span<const Shape* const> shapes, const FrameState& state,
                  const Sky& sky, const v1::LightGroup* group, const glm::dvec3& origin,
                  double radius);

// For a world in which no light comes from infinitely far away.
void FavourLamps(Lights& lights);

}  // namespace residua
