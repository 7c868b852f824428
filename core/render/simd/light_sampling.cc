#include "core/render/simd/light_sampling.h"

#include "core/render/simd/lights/lamp_tree.h"
#include "core/render/simd/lights/point_light.h"
#include "core/render/simd/lights/sky_light.h"
#include "core/render/simd/lights/triangle_light.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Of a lamp that is chosen with `pmf`, from area measure to solid angle:
//   pdf = pmf distance^2 / (area cos)
HWY_INLINE Float LampPdf(Float pmf, Float distance, Float projected_area) {
  return pmf * Square(distance) / projected_area;
}

HWY_INLINE LightSample SampleLamp(const World& world, const Vec3& from, Vec2 u, Uint noise) {
  LightSample light;
  Float pmf = world.lights.lamp_chance;
  light.lamp = ChooseLamp(world.lights.tree, from, u.x, noise, pmf);
  const Records<Lamp> lamp(world.lights.lamps.data(), light.lamp);
  const Float cosine = SampleTriangleLight(world, lamp, from, u, noise, light);
  if (const Mask points = lamp[&Lamp::area] == 0.0F; Any(points)) {
    SamplePointLight(lamp, points, cosine, light);
  }
  light.pdf = LampPdf(pmf, light.distance, light.projected_area);
  return light;
}

// Spelled out, since `{}` is cleared by an instruction that is slow to start.
HWY_INLINE LightSample NoLight() {
  return {Grey(0.0F), 0.0F, Grey(0.0F), Grey(0.0F), 0.0F, Mask(false), Mask(false), 0U, 0.0F};
}

HWY_INLINE void SetDistant(Mask lanes, const Vec3& direction, const SkyLight& arriving, bool delta,
                           LightSample& light) {
  light.direction = Select(lanes, direction, light.direction);
  light.distance = Select(lanes, kInfinity, light.distance);
  light.radiance = Select(lanes, arriving.radiance, light.radiance);
  light.pdf = Select(lanes, arriving.pdf, light.pdf);
  light.delta = delta ? light.delta | lanes : light.delta & !lanes;
  light.valid |= lanes;
}

}  // namespace

LightSample SampleLight(const World& world, const Vec3& from, const Bits2& bits, Uint noise) {
  const Lights& lights = world.lights;
  const Vec2 u{ToUnit(bits.x), ToUnit(bits.y)};
  const Mask lamps = u.x < lights.lamp_chance;
  LightSample light =
      Any(lamps) ? SampleLamp(world, from, {Min(u.x / lights.lamp_chance, kBelowOne), u.y}, noise)
                 : NoLight();
  light.valid &= lamps;
  float start = lights.lamp_chance;
  for (const Sun& sun : lights.suns) {
    SetDistant((u.x >= start) & (u.x < start + sun.chance), Broadcast(sun.direction),
               {Broadcast(sun.irradiance), sun.chance}, true, light);
    start += sun.chance;
  }
  if (const Mask sky = u.x >= start; lights.sky_chance > 0 && Any(sky)) {
    const Vec2 rest{Min((u.x - start) / lights.sky_chance, kBelowOne), u.y};
    const PortalsFrom portals(lights.sky->portals(), from);
    const Vec3 direction = SampleSky(*lights.sky, portals, rest, noise, sky);
    SetDistant(sky, direction, SkyAlong(lights, portals, direction, sky), false, light);
  }
  light.valid &= Carries(light.radiance / light.pdf);
  return light;
}

Float LightPdf(const World& world, const Vec3& from, const LightSample& light) {
  const Lights& lights = world.lights;
  Float pdf =
      light.pdf;  // A sun's is the same everywhere, and so is that of a sky without portals.
  const Mask sky = light.valid & (light.distance == kInfinity) & !light.delta;
  if (const auto& portals = lights.sky->portals(); !portals.empty() && Any(sky)) {
    pdf = Select(sky, SkyAlong(lights, {portals, from}, light.direction, sky).pdf, pdf);
  }
  const Mask lamps = light.valid & (light.distance < kInfinity);
  if (!Any(lamps)) return pdf;
  const Float pmf = LampPmf(lights, Select(lamps, light.lamp, 0U), from);
  return Select(lamps, LampPdf(pmf, light.distance, light.projected_area), pdf);
}

LightSample MoveBack(const World& world, const LightSample& light, const Vec3& to, Float further) {
  LightSample moved = light;
  if (const Mask lamps = light.valid & (light.distance < kInfinity); Any(lamps)) {
    const Records<Lamp> lamp(world.lights.lamps.data(), Select(lamps, light.lamp, 0U));
    moved.distance = light.distance + further;
    moved.radiance *= Select(
        lamps, RangeFalloff(lamp, moved.distance) / RangeFalloff(lamp, light.distance), 1.0F);
  }
  moved.pdf = LightPdf(world, to, moved);
  return moved;
}

Emission IntersectLights(const World& world, const Vec3& from, const Vec3& direction,
                         const Hits& hits, int at, Mask hit, Mask missed, const Surface& surface) {
  const Lights& lights = world.lights;
  Emission emission{};
  if (lights.sky_chance > 0 && Any(missed)) {
    const SkyLight sky = SkyAlong(lights, {lights.sky->portals(), from}, direction, missed);
    emission.radiance = OrZero(missed, sky.radiance);
    emission.pdf = OrZero(missed, sky.pdf);
  }
  const Mask glows = hit & surface.glows;
  if (!Any(glows)) return emission;
  const TriangleHit found = IntersectTriangleLight(world, direction, hits, at, glows, surface);
  emission.unlit = found.unlit;
  if (Any(found.emits)) {
    emission.radiance += found.radiance;
    emission.pdf += OrZero(found.emits, LampPdf(LampPmf(lights, found.lamp, from),
                                                Load(&hits.distance[at]), found.projected_area));
  }
  return emission;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
