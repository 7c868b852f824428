#include "core/render/simd/light_sampling.h"

#include "core/render/simd/lights/flat_light.h"
#include "core/render/simd/lights/lamp_tree.h"
#include "core/render/simd/lights/point_light.h"
#include "core/render/simd/lights/sky_light.h"
#include "core/render/simd/lights/sphere_light.h"
#include "core/render/simd/lights/sun_light.h"
#include "core/render/simd/lights/triangle_light.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Of a lamp that is chosen with `pmf`, from area measure to solid angle:
//   pdf = pmf distance^2 / (area cos)
HWY_INLINE Float LampPdf(Float pmf, Float distance, Float projected_area) {
  return pmf * Square(distance) / projected_area;
}

// Spelled out, since `{}` is cleared by an instruction that is slow to start.
HWY_INLINE LightSample NoLight() {
  return {Grey(0.0F), 0.0F, Grey(0.0F), Grey(0.0F), 0.0F, Mask(false), Mask(false), 0U, 0.0F};
}

HWY_INLINE Mask IsAnalytic(const Lights& lights, Uint lamp) {
  return !(lamp < lights.first_analytic);
}

HWY_INLINE Records<AnalyticLamp> AnalyticLampsOf(const Lights& lights, Mask lanes, Uint lamp) {
  // The other lanes name one of these lamps too, which spares Records its gathers.
  return {lights.analytic.data(),
          Select(lanes, lamp, Spill(lamp)[*LanesOf(lanes)]) - lights.first_analytic};
}

HWY_INLINE Mask IsFlat(const Records<AnalyticLamp>& lamp) {
  return lamp[&AnalyticLamp::kind] < uint32_t{AnalyticLamp::kSphere};
}

HWY_INLINE void SetAnalytic(const Records<AnalyticLamp>& lamp, Mask lanes, const Vec3& from,
                            const LampRay& ray, Float pmf, LightSample& light) {
  light.distance = Select(lanes, ray.distance, light.distance);
  light.target = Select(lanes, from + light.direction * ray.distance, light.target);
  light.radiance = Select(lanes, lamp[&AnalyticLamp::emission] * ray.share, light.radiance);
  light.pdf = Select(lanes, pmf * ray.pdf, light.pdf);
}

void SampleAnalytic(const Lights& lights, Mask lanes, const Vec3& from, const Vec2& u, Float pmf,
                    SampleFor use, LightSample& light) {
  const Records<AnalyticLamp> lamp = AnalyticLampsOf(lights, lanes, light.lamp);
  const Mask flat = IsFlat(lamp);
  LampRay ray{};
  if (Any(flat)) ray = FlatLight(lamp, from).Sample(u);
  if (!All(flat))
    ray = Select(flat, ray, SphereLight(lamp, from, use == SampleFor::kLine).Sample(u));
  light.direction = Select(lanes, ray.direction, light.direction);
  SetAnalytic(lamp, lanes, from, ray, pmf, light);
  light.delta = (light.delta & !lanes) | (lanes & (lamp[&AnalyticLamp::only_sampled] == 1U));
  light.valid = (light.valid & !lanes) | (lanes & ray.meets);
}

void MoveAnalytic(const Lights& lights, Mask lanes, const Vec3& to, LightSample& light) {
  const Records<AnalyticLamp> lamp = AnalyticLampsOf(lights, lanes, light.lamp);
  const Mask flat = IsFlat(lamp);
  LampRay ray{};
  if (Any(flat)) ray = FlatLight(lamp, to).Intersect(light.direction);
  if (!All(flat)) ray = Select(flat, ray, SphereLight(lamp, to, false).Intersect(light.direction));
  // The line is known to meet any lamp that stands still.
  const Mask turns = (lamp[&AnalyticLamp::kind] == uint32_t{AnalyticLamp::kFacingDisc}) &
                     (lamp[&AnalyticLamp::radius] > 0.0F);
  ray.share = OrZero(ray.meets | !turns, ray.share);
  SetAnalytic(lamp, lanes, to, ray, LampPmf(lights, Select(lanes, light.lamp, 0U), to), light);
}

HWY_INLINE LightSample SampleLamp(const World& world, const Vec3& from, Vec2 u, Uint noise,
                                  SampleFor use, GivenLamp* given) {
  const Lights& lights = world.lights;
  LightSample light = NoLight();
  Float pmf = lights.lamp_chance;
  if (given == nullptr) [[likely]] {
    light.lamp = ChooseLamp(lights.tree, from, u.x, noise, pmf);
  } else {
    light.lamp = given->lamp;
    given->pmf = pmf = LampPmf(lights, light.lamp, from);
  }
  const Mask analytic = IsAnalytic(lights, light.lamp);
  if (!All(analytic)) {
    const Records<Lamp> lamp(lights.lamps.data(), Select(analytic, 0U, light.lamp));
    const Float cosine = SampleTriangleLight(world, lamp, !analytic, from, u, noise, light);
    if (const Mask points = lamp[&Lamp::area] == 0.0F; Any(points)) {
      SamplePointLight(lamp, points, cosine, light);
    }
    light.pdf = LampPdf(pmf, light.distance, light.projected_area);
  }
  if (Any(analytic)) SampleAnalytic(lights, analytic, from, u, pmf, use, light);
  return light;
}

HWY_INLINE void SetDistant(Mask lanes, const Vec3& direction, const SkyLight& arriving,
                           uint32_t index, bool delta, LightSample& light) {
  light.direction = Select(lanes, direction, light.direction);
  light.distance = Select(lanes, kInfinity, light.distance);
  light.radiance = Select(lanes, arriving.radiance, light.radiance);
  light.pdf = Select(lanes, arriving.pdf, light.pdf);
  light.lamp = Select(lanes, index, light.lamp);
  light.delta = delta ? light.delta | lanes : light.delta & !lanes;
  light.valid |= lanes;
}

}  // namespace

Vec3 LampTint(const Lights& lights, Mask lanes, Uint lamp, const Vec3& from, const Vec3& direction,
              Float distance) {
  Vec3 tint = Grey(1.0F);
  for (const LampGlow& each : lights.glows) {
    const Mask own = lanes & (lamp == each.lamp) & (Mask(each.is_sun) ^ (distance < kInfinity));
    if (!Any(own)) continue;
    const Vec3 arm = from + direction * distance - Broadcast(each.centre);
    tint = Select(own, GlowAlong(each.glow, -direction, distance, arm, 0U), tint);
  }
  return tint;
}

LightSample SampleLight(const World& world, const Vec3& from, const Bits2& bits, Uint noise,
                        SampleFor use, GivenLamp* given) {
  const Lights& lights = world.lights;
  const Vec2 u{ToUnit(bits.x), ToUnit(bits.y)};
  const Mask lamps = u.x < lights.lamp_chance;
  LightSample light = Any(lamps)
                          ? SampleLamp(world, from, {Min(u.x / lights.lamp_chance, kBelowOne), u.y},
                                       noise, use, given)
                          : NoLight();
  light.valid &= lamps;
  float start = lights.lamp_chance;
  for (uint32_t i = 0; i < lights.suns.size(); ++i) {
    const Sun& sun = lights.suns[i];
    if (const Mask lanes = (u.x >= start) & (u.x < start + sun.chance); Any(lanes)) {
      SetDistant(lanes, SampleSun(sun, {(u.x - start) / sun.chance, u.y}),
                 {Broadcast(sun.radiance), sun.chance / sun.solid_angle}, i, sun.only_sampled,
                 light);
    }
    start += sun.chance;
  }
  if (const Mask sky = u.x >= start; lights.sky_chance > 0 && Any(sky)) {
    const Vec2 rest{Min((u.x - start) / lights.sky_chance, kBelowOne), u.y};
    const PortalsFrom portals(lights.sky->portals(), from);
    const Vec3 direction = SampleSky(*lights.sky, portals, rest, noise, sky);
    SetDistant(sky, direction, SkyAlong(lights, portals, direction, sky), kNoLamp, false, light);
  }
  if (!lights.glows.empty()) {
    light.radiance *=
        LampTint(lights, light.valid, light.lamp, from, light.direction, light.distance);
  }
  light.valid &= Carries(light.radiance / light.pdf);
  return light;
}

LightSample MoveBack(const World& world, const LightSample& light, const Vec3& to, Float further) {
  const Lights& lights = world.lights;
  // A sun's pdf is the same everywhere, and so is that of a sky without portals.
  LightSample moved = light;
  const Mask sky = light.valid & (light.lamp == kNoLamp);
  if (const auto& portals = lights.sky->portals(); !portals.empty() && Any(sky)) {
    moved.pdf = Select(sky, SkyAlong(lights, {portals, to}, light.direction, sky).pdf, light.pdf);
  }
  const Mask near = light.valid & (light.distance < kInfinity);
  const Mask analytic = near & IsAnalytic(lights, light.lamp);
  if (const Mask lamps = near & !analytic; Any(lamps)) {
    const Uint index = Select(lamps, light.lamp, 0U);
    const Records<Lamp> lamp(lights.lamps.data(), index);
    moved.distance = light.distance + further;
    moved.radiance *= Select(
        lamps, RangeFalloff(lamp, moved.distance) / RangeFalloff(lamp, light.distance), 1.0F);
    moved.pdf =
        Select(lamps, LampPdf(LampPmf(lights, index, to), moved.distance, light.projected_area),
               moved.pdf);
  }
  if (Any(analytic)) MoveAnalytic(lights, analytic, to, moved);
  if (!lights.glows.empty()) {
    // An analytic lamp's light has been found anew, and a point's still has its old tint.
    const Vec3 old = LampTint(lights, near & !analytic, light.lamp, to + light.direction * further,
                              light.direction, light.distance);
    const auto inverse = [](Float x) HWY_ATTR { return OrZero(x > 0.0F, 1.0F / x); };
    moved.radiance *= LampTint(lights, near, light.lamp, to, light.direction, moved.distance) *
                      Vec3{inverse(old.x), inverse(old.y), inverse(old.z)};
  }
  return moved;
}

Emission IntersectLights(const World& world, const Vec3& from, const Vec3& direction,
                         const Hits& hits, int at, Mask hit, Mask missed, const Surface& surface,
                         Uint traits) {
  const Lights& lights = world.lights;
  Emission emission{};
  // A graph may show the camera a sky that lights nothing.
  if ((lights.sky_chance > 0 || (lights.background && lights.sky->glow())) && Any(missed)) {
    const SkyLight sky = SkyAlong(lights, {lights.sky->portals(), from}, direction, missed, traits);
    emission.radiance = OrZero(missed, sky.radiance);
    emission.pdf = OrZero(missed, sky.pdf);
  }
  const Mask glows = hit & surface.glows;
  if (!Any(glows)) return emission;
  const TriangleHit found =
      IntersectTriangleLight(world, direction, hits, at, glows, surface, traits);
  emission.unlit = found.unlit;
  emission.radiance += found.radiance;
  if (Any(found.emits)) {
    emission.pdf += OrZero(found.emits, LampPdf(LampPmf(lights, found.lamp, from),
                                                Load(&hits.distance[at]), found.projected_area));
  }
  return emission;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
