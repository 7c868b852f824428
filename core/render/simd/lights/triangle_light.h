// The triangles of emitting meshes, sampled by area or by the brightness of their texture. A point
// that is sampled twice as densely counts as one of a triangle of half the area.
#pragma once

#include "core/render/emission_map.h"
#include "core/render/simd/graph_surface.h"
#include "core/render/simd/light_sampling.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Chooses the points of those triangles again that have an emission map.
inline void SampleEmissionMaps(const World& world, Mask lanes, Uint lamp, const Vec2& u, Uint noise,
                               Vec2& weights, Float& area) {
  const PerLane<uint32_t> lamps = Spill(lamp);
  const PerLane<uint32_t> noises = Spill(noise);
  const PerLane3 numbers = Spill(Vec3{u.x, u.y, 0.0F});
  PerLane3 chosen = Spill(Vec3{weights.x, weights.y, 1.0F});
  for (const int lane : LanesOf(lanes)) {
    const Lamp& own = world.lights.lamps[lamps[lane]];
    if (const auto& map = world.shapes[own.varying_object]->emission_map) {
      const auto [point, density] = map->Choose(own.triangle, numbers.Get(lane), noises[lane]);
      chosen.Set(lane, {point.u, point.v, density});
    }
  }
  weights = {Load(chosen.x), Load(chosen.y)};
  area = area / Load(chosen.z);
}

// Replaces the mean radiance of a triangle whose emission varies by that of the chosen point.
inline void LookUpEmission(const World& world, Mask lanes, const Vec2& weights, const Vec3& normal,
                           Float cosine, LightSample& light) {
  const PerLane<uint32_t> lamps = Spill(light.lamp);
  const PerLane<float> u = Spill(weights.x);
  const PerLane<float> v = Spill(weights.y);
  const PerLane<float> cosines = Spill(Abs(cosine));
  PerLane3 radiance = Spill(light.radiance);
  GraphPoints points{.weights = weights,
                     .front = normal,
                     .back = -light.direction,
                     .length = light.distance,
                     .traits = 0U};
  for (const int lane : LanesOf(lanes)) {
    const Lamp& lamp = world.lights.lamps[lamps[lane]];
    const Shape& shape = *world.shapes[lamp.varying_object];
    if (shape.material->graph) {
      points.shapes[lane] = &shape;
      points.triangles[lane] = lamp.triangle;
      continue;
    }
    const ShapePoint point{lamp.triangle, u[lane], v[lane]};
    radiance.Set(lane, EmissionAt(shape, point, cosines[lane], {}) * CoverageAt(shape, point, {}));
  }
  light.radiance = Load(radiance);
  if (!world.has_graphs) return;
  const Mask shaded = points.with_shapes();
  light.radiance = Select(shaded, points.Emission(shaded, /*with_coverage=*/true), light.radiance);
}

// Aims at a point of the lamp of each of `lanes`, and returns the cosine to the lamp's normal
// there. A lamp without edges has its corner alone.
HWY_INLINE Float SampleTriangleLight(const World& world, const Records<Lamp>& lamp, Mask lanes,
                                     const Vec3& from, const Vec2& u, Uint noise,
                                     LightSample& light) {
  const Mask varies = lanes & !(lamp[&Lamp::varying_object] == ~0U);
  Vec2 weights = ToTriangle(u);
  Float area = lamp[&Lamp::area];
  if (Any(varies)) SampleEmissionMaps(world, varies, light.lamp, u, noise, weights, area);
  const Vec3 point =
      lamp[&Lamp::corner] + lamp[&Lamp::edge1] * weights.x + lamp[&Lamp::edge2] * weights.y;
  const Vec3 normal = lamp[&Lamp::normal];
  light.distance = Length(point - from);
  light.direction = (point - from) / light.distance;
  const Float cosine = -Dot(normal, light.direction);
  light.target = point + normal * CopySign(lamp[&Lamp::clearance], cosine);
  light.radiance = lamp[&Lamp::emission];
  light.projected_area = area * Abs(cosine);
  light.delta = Mask(false);
  light.valid = cosine > lamp[&Lamp::least_cosine];
  if (Any(varies)) LookUpEmission(world, varies, weights, normal, cosine, light);
  return cosine;
}

// Where rays have hit surfaces that glow.
struct TriangleHit {
  Vec3 radiance;
  Vec3 unlit;
  Uint lamp;
  Mask emits;
  Float projected_area;
};

// For the hits `at` and after, in `lanes`.
HWY_INLINE TriangleHit IntersectTriangleLight(const World& world, const Vec3& direction,
                                              const Hits& hits, int at, Mask lanes,
                                              const Surface& surface, Uint traits) {
  const Lights& lights = world.lights;
  GraphPoints points = PointsOf(hits, at, surface, -direction, traits);
  const Float cosine = Abs(Dot(surface.normal, direction));
  const PerLane<float> cosines = Spill(cosine);
  const PerLane<float> fronts = Spill(OrZero(surface.front, 1.0F));
  PerLane3 radiance{};
  PerLane3 unlit{};
  PerLane<uint32_t> lamps{};
  PerLane<float> areas{};
  for (const int lane : LanesOf(lanes)) {
    const Shape& shape = *world.shapes[hits.object[at + lane]];
    const ShapePoint point{hits.triangle[at + lane], hits.u[at + lane], hits.v[at + lane]};
    if (shape.material->unlit) {
      if (lights.background) unlit.Set(lane, BaseColorAt(shape, point));
    } else if (lights.first_lamp[shape.object] != kNoLamp &&
               (fronts[lane] > 0 || shape.material->source.double_sided)) {
      if (shape.material->graph) {
        points.shapes[lane] = &shape;
      } else {
        radiance.Set(lane, EmissionAt(shape, point, cosines[lane], {}));
      }
      if (shape.has_strands()) continue;
      lamps[lane] = lights.first_lamp[shape.object] + point.triangle;
      areas[lane] = lights.lamps[lamps[lane]].area;
      if (shape.emission_map) areas[lane] /= shape.emission_map->Density(point);
    }
  }
  Vec3 emitted = Load(radiance);
  if (world.has_graphs) emitted += points.Emission(points.with_shapes(), /*with_coverage=*/false);
  return {emitted, Load(unlit), Load(lamps), Load(areas) > 0.0F, Load(areas) * cosine};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
