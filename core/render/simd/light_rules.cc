#include "core/render/simd/light_rules.h"

#include <bit>

#include "core/scene/limits.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

static_assert(limits::kObjects < 1U << (32 - kTraitBits));

template <typename Test>
Mask LanesWhere(Mask lanes, const Test& test) {
  PerLane<uint32_t> passed{};
  for (const int lane : LanesOf(lanes)) passed[lane] = test(lane) ? 1 : 0;
  return Load(passed) == 1U;
}

PerLane<LightRule> RulesOf(const Lights& lights, Mask lanes, const LightSample& light) {
  const PerLane<uint32_t> lamps = Spill(light.lamp);
  const PerLane<float> distances = Spill(light.distance);
  PerLane<LightRule> rules{};
  for (const int lane : LanesOf(lanes & light.valid & !(light.lamp == kNoLamp))) {
    rules[lane] = (distances[lane] < kInfinity ? lights.lamp_rules : lights.sun_rules)[lamps[lane]];
  }
  return rules;
}

LightRule RuleOfObject(const Lights& lights, uint32_t object) {
  const uint32_t lamp = lights.first_lamp[object];
  return lamp < kUnsampled ? lights.lamp_rules[lamp] : LightRule();
}

bool Counts(const World& world, const LightRule& rule, uint32_t traits, float pdf) {
  const uint32_t receiver = traits >> kTraitBits;
  return (rule.hidden_from & KindOf(traits)) == 0 && !(rule.own_shadows && pdf > 0) &&
         (receiver == 0 || (world.shapes[receiver - 1]->visibility.unlit_by & rule.link) == 0);
}

void ApplyShadowRules(Mask lanes, const PerLane<LightRule>& rules, Uint link, BsdfValue& scattered,
                      Ray& ray) {
  ray.traits = ray.traits | (link << kTraitBits);
  ray.t_max =
      OrZero(!LanesWhere(lanes, [&](int lane) { return rules[lane].unblocked; }), ray.t_max);
  scattered.pdf =
      OrZero(!LanesWhere(lanes, [&](int lane) { return rules[lane].own_shadows; }), scattered.pdf);
}

}  // namespace

Mask IsOneWay(const World& world, Mask lanes, const LightSample& light) {
  const PerLane<LightRule> rules = RulesOf(world.lights, lanes, light);
  return LanesWhere(lanes, [&](int lane) { return rules[lane].one_way; });
}

Mask IsOneWay(const World& world, Mask glows, Uint object) {
  const PerLane<uint32_t> objects = Spill(object);
  return LanesWhere(glows,
                    [&](int lane) { return RuleOfObject(world.lights, objects[lane]).one_way; });
}

void ApplyRules(const World& world, Mask lanes, Uint object, const Surface& surface,
                const Bsdf& bsdf, const LightSample& light, BsdfValue& scattered, Ray& ray) {
  const PerLane<LightRule> rules = RulesOf(world.lights, lanes, light);
  const PerLane<uint32_t> objects = Spill(object);
  PerLane<uint32_t> hidden_from{};
  PerLane<uint32_t> link{};
  for (const int lane : LanesOf(lanes)) {
    const LightRule& rule = rules[lane];
    const bool unlit = (world.shapes[objects[lane]]->visibility.unlit_by & rule.link) != 0;
    hidden_from[lane] = unlit ? ~0U : rule.hidden_from;
    link[lane] = std::bit_width(rule.link);
  }
  ApplyShadowRules(lanes, rules, Load(link), scattered, ray);

  const Mask even_sky = lanes & (light.lamp == kNoLamp) & Mask(world.lights.sky->uniform());
  if (!Any(even_sky | !(Load(hidden_from) == 0U))) return;
  const Mask through = Dot(surface.normal, light.direction) < 0.0F;
  const Vec3 diffuse = bsdf.DiffusePart(light.direction);
  // Cycles finds an even sky by scattered rays alone, so what blocks those blocks its light.
  const Mask glossy = ToUnit(Mix(ray.seed)) * Sum(scattered.value) > Sum(diffuse);
  const Uint as_scattered = (ray.traits & ~uint32_t{kToLight}) |
                            Select(through, Uint(kTransmitted), Uint(0U)) |
                            Select(glossy, Uint(kByGlossyLobe), Uint(0U));
  ray.traits = Select(even_sky, as_scattered, ray.traits);

  const auto gets = [&](uint32_t kind) HWY_ATTR { return (Load(hidden_from) & kind) == 0U; };
  scattered.value =
      Select(through, OrZero(gets(RayKind::kTransmission), scattered.value),
             OrZero(gets(RayKind::kDiffuse), diffuse) +
                 OrZero(gets(RayKind::kGlossy), Max(scattered.value - diffuse, Grey(0.0F))));
}

void ApplyRulesInVolume(const World& world, Mask lanes, Uint object, const LightSample& light,
                        BsdfValue& scattered, Ray& ray) {
  const PerLane<LightRule> rules = RulesOf(world.lights, lanes, light);
  const PerLane<uint32_t> objects = Spill(object);
  PerLane<uint32_t> link{};
  const Mask lit = LanesWhere(lanes, [&](int lane) {
    link[lane] = std::bit_width(rules[lane].link);
    return Counts(world, rules[lane], kByVolume | (objects[lane] + 1) << kTraitBits, 0);
  });
  scattered.value = OrZero(lit, scattered.value);
  ApplyShadowRules(lanes, rules, Load(link), scattered, ray);
}

Mask MayCount(const World& world, Mask lanes, const LightRule& rule, const Path& path) {
  const PerLane<uint32_t> traits = Spill(path.ray.traits);
  const PerLane<float> pdfs = Spill(path.pdf);
  return LanesWhere(lanes, [&](int lane) { return Counts(world, rule, traits[lane], pdfs[lane]); });
}

Mask MayCount(const World& world, Mask glows, Uint object, const Path& path) {
  const PerLane<uint32_t> objects = Spill(object);
  const PerLane<uint32_t> traits = Spill(path.ray.traits);
  const PerLane<float> pdfs = Spill(path.pdf);
  return LanesWhere(glows, [&](int lane) {
    return Counts(world, RuleOfObject(world.lights, objects[lane]), traits[lane], pdfs[lane]);
  });
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
