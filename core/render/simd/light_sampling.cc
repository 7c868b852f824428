#include "core/render/simd/light_sampling.h"

#include "core/render/simd/portal_sampling.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// A bound on the irradiance that a node's lamps give a point, relative to its sibling's.
HWY_INLINE Float Importance(const Records<LightNode>& node, const Vec3& point) {
  const Vec3 away = point - node[&LightNode::center];
  const Float distance2 = Max(Dot(away, away), 1e-30F);
  const Float radius2 = node[&LightNode::radius_squared];
  const Float cos_axis = Dot(away, node[&LightNode::axis]) / Sqrt(distance2);
  const Float sin_axis = Sqrt(1.0F - Square(cos_axis));
  // Take the spread of the normals, and then the node's size, off the angle to the axis.
  const Float cos_spread = node[&LightNode::cos_spread];
  const Float sin_spread = node[&LightNode::sin_spread];
  const Float cos_cone =
      Select(cos_axis > cos_spread, 1.0F, cos_axis * cos_spread + sin_axis * sin_spread);
  const Float sin2_size = Min(radius2 / distance2, 1.0F);
  const Float cos_size = Sqrt(1.0F - sin2_size);
  const Float cosine = Select((cos_cone > cos_size) | (sin2_size >= 1.0F), 1.0F,
                              cos_cone * cos_size + Sqrt((1.0F - Square(cos_cone)) * sin2_size));
  return node[&LightNode::share] * Max(cosine, 1e-3F) / Max(distance2, radius2);
}

HWY_INLINE Mask IsInner(Uint next) { return (next & LightNode::kLeaf) == 0U; }

// The first child of each inner node, and any node for a leaf.
HWY_INLINE Uint FirstChild(Uint next) {
  return Select(IsInner(next), next & ~LightNode::kAlike, 1U);
}

// The chance of going to it.
HWY_INLINE Float FirstChance(const LightTree& tree, Uint next, const Vec3& point) {
  const Records<LightNode> first(tree.nodes.data(), FirstChild(next));
  Float chance = first[&LightNode::share];
  if (const Mask differ = (next & (LightNode::kLeaf | LightNode::kAlike)) == 0U; Any(differ)) {
    const Float own = Importance(first, point);
    const Float other = Importance({tree.nodes.data(), FirstChild(next) + 1U}, point);
    chance = Select(differ, own / (own + other), chance);
  }
  return Clamp(chance, 1e-4F, 1 - 1e-4F);
}

// Leaves in `u` what the choice has not used of it.
HWY_INLINE Uint ChooseLamp(const LightTree& tree, const Vec3& point, Float& u, Uint noise,
                           Float& chance) {
  Uint next = tree.nodes[0].next;
  Float precision = 1.0F;
  for (Mask inner = IsInner(next); Any(inner); inner = IsInner(next)) {
    const Uint pair = FirstChild(next);
    const Float first = FirstChance(tree, next, point);
    const Mask takes_first = u < first;
    const Float share = Select(inner, Select(takes_first, first, 1.0F - first), 1.0F);
    u = Select(inner, Min((u - OrZero(!takes_first, first)) / share, kBelowOne), u);
    chance *= share;
    precision *= share;
    if (const Mask spent = precision < 0x1p-8F; Any(spent)) {
      noise = Select(spent, Mix(noise + 1U), noise);
      u = Select(spent, ToUnit(noise), u);
      precision = Select(spent, 1.0F, precision);
    }
    const Records<LightNode> child(tree.nodes.data(), Select(takes_first, pair, pair + 1U));
    next = Select(inner, child[&LightNode::next], next);
  }
  return next ^ LightNode::kLeaf;
}

Float LampPmf(const Lights& lights, Uint lamp, const Vec3& point) {
  const LightTree& tree = lights.tree;
  if (tree.nodes.empty()) return 0.0F;
  Float chance = lights.lamp_chance;
  Uint trail = Gather(tree.trails.data(), lamp);
  Uint next = tree.nodes[0].next;
  for (Mask inner = IsInner(next); Any(inner); inner = IsInner(next)) {
    const Uint pair = FirstChild(next);
    const Float first = FirstChance(tree, next, point);
    const Uint turn = trail & 1U;
    chance *= Select(inner, Select(turn == 0U, first, 1.0F - first), 1.0F);
    next = Select(inner, Records(tree.nodes.data(), pair + turn)[&LightNode::next], next);
    trail = trail >> 1;
  }
  return chance;
}

// KHR_lights_punctual's window toward the end of a light's range.
HWY_INLINE Float RangeFalloff(const Records<Lamp>& lamp, Float distance) {
  return Max(1.0F - Square(Square(distance * lamp[&Lamp::inverse_range])), 0.0F);
}

// Replaces the mean radiance of a textured or coated triangle by that of the chosen point.
void LookUpEmission(const World& world, Mask lanes, const Vec2& weights, Float cosine,
                    LightSample& light) {
  const PerLane<uint32_t> lamps = Spill(light.lamp);
  const PerLane<float> u = Spill(weights.x);
  const PerLane<float> v = Spill(weights.y);
  const PerLane<float> cosines = Spill(Abs(cosine));
  PerLane3 radiance = Spill(light.radiance);
  for (const int lane : LanesOf(lanes)) {
    const Lamp& lamp = world.lights.lamps[lamps[lane]];
    const Shape& shape = *world.shapes[lamp.varying_object];
    const ShapePoint point{lamp.triangle, u[lane], v[lane]};
    radiance.Set(lane, EmissionAt(shape, point, cosines[lane]) * CoverageAt(shape, point));
  }
  light.radiance = Load(radiance);
}

HWY_INLINE LightSample SampleLamp(const World& world, const Vec3& from, Vec2 u, Uint noise) {
  LightSample light;
  Float chance = world.lights.lamp_chance;
  light.lamp = ChooseLamp(world.lights.tree, from, u.x, noise, chance);
  const Records<Lamp> lamp(world.lights.lamps.data(), light.lamp);
  const Vec2 weights = ToTriangle(u);
  const Vec3 point =
      lamp[&Lamp::corner] + lamp[&Lamp::edge1] * weights.x + lamp[&Lamp::edge2] * weights.y;
  const Vec3 normal = lamp[&Lamp::normal];
  const Float area = lamp[&Lamp::area];
  light.distance = Length(point - from);
  light.direction = (point - from) / light.distance;
  const Float cosine = -Dot(normal, light.direction);
  light.target = point + normal * CopySign(lamp[&Lamp::clearance], cosine);
  light.radiance = lamp[&Lamp::emission];
  light.delta = area == 0.0F;
  light.pdf = chance * Square(light.distance) / Select(light.delta, 1.0F, area * Abs(cosine));
  light.valid = light.delta | (cosine > lamp[&Lamp::least_cosine]);
  if (Any(light.delta)) {
    const Float cone =
        Clamp(cosine * lamp[&Lamp::cone_scale] + lamp[&Lamp::cone_offset], 0.0F, 1.0F);
    light.radiance *= Select(light.delta, Square(cone) * RangeFalloff(lamp, light.distance), 1.0F);
  }
  if (const Mask varies = !(lamp[&Lamp::varying_object] == ~0U); Any(varies)) {
    LookUpEmission(world, varies, weights, cosine, light);
  }
  return light;
}

// Spelled out, since `{}` is cleared by an instruction that is slow to start.
HWY_INLINE LightSample NoLight() {
  return {Grey(0.0F), 0.0F, Grey(0.0F), Grey(0.0F), 0.0F, Mask(false), Mask(false), 0U};
}

struct SkyLight {
  Vec3 radiance;
  Float pdf;
};

// The share of the sky's samples that go through the portals. The rest keep light that
// comes another way from making fireflies, and a map may have a sun of its own.
HWY_INLINE Float PortalShare(const Sky& sky, const PortalsFrom& portals) {
  return OrZero(portals.any(), sky.uniform() ? 0.8F : 0.6F);
}

HWY_INLINE SkyLight SkyAlong(const Lights& lights, const PortalsFrom& portals,
                             const Vec3& direction, Mask lanes) {
  const Sky& sky = *lights.sky;
  SkyLight light{Broadcast(sky.mean()), 1 / (4 * kPi)};
  if (!sky.uniform()) {
    const PerLane3 directions = Spill(direction);
    PerLane3 radiance{};
    PerLane<float> pdf{};
    for (const int lane : LanesOf(lanes)) {
      radiance.Set(lane, sky.Radiance(directions.Get(lane)));
      pdf[lane] = sky.Pdf(directions.Get(lane));
    }
    light = {Load(radiance), Load(pdf)};
  }
  light.pdf =
      lights.sky_chance * Lerp(light.pdf, portals.Pdf(direction), PortalShare(sky, portals));
  return light;
}

Vec3 SampleWholeSky(const Sky& sky, const Vec2& u, Uint noise, Mask lanes) {
  if (sky.uniform()) return ToCap(ToDisk(u), 2.0F);
  const PerLane<uint32_t> rows = Spill((Truncate(u.y * 0x1p24F) << 8) | (noise & 0xffU));
  const PerLane<uint32_t> columns = Spill((Truncate(u.x * 0x1p24F) << 8) | (noise >> 24));
  PerLane3 directions{};
  for (const int lane : LanesOf(lanes)) directions.Set(lane, sky.Sample(rows[lane], columns[lane]));
  return Load(directions);
}

HWY_INLINE Vec3 SampleSky(const Sky& sky, const PortalsFrom& portals, const Vec2& u, Uint noise,
                          Mask lanes) {
  const Float share = PortalShare(sky, portals);
  const Mask through = u.x < share;
  const Vec3 direction = portals.Sample({u.x / share, u.y});
  if (!Any(lanes & !through)) return direction;
  const Vec2 rest{Min((u.x - share) / (1.0F - share), kBelowOne), u.y};
  return Select(through, direction, SampleWholeSky(sky, rest, noise, lanes & !through));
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

LightSample MoveBack(const World& world, const LightSample& light, const Vec3& to, Float further) {
  LightSample moved = light;
  const Mask sky = light.valid & (light.distance == kInfinity) & !light.delta;
  if (const auto& portals = world.lights.sky->portals(); !portals.empty() && Any(sky)) {
    moved.pdf =
        Select(sky, SkyAlong(world.lights, {portals, to}, light.direction, sky).pdf, light.pdf);
  }
  const Mask lamps = light.valid & (light.distance < kInfinity);
  if (!Any(lamps)) return moved;
  const Uint index = Select(lamps, light.lamp, 0U);
  const Records<Lamp> lamp(world.lights.lamps.data(), index);
  moved.distance = light.distance + further;
  const Float size =
      Select(light.delta, 1.0F, lamp[&Lamp::area] * Abs(Dot(lamp[&Lamp::normal], light.direction)));
  moved.pdf =
      Select(lamps, LampPmf(world.lights, index, to) * Square(moved.distance) / size, moved.pdf);
  moved.radiance *=
      Select(lamps, RangeFalloff(lamp, moved.distance) / RangeFalloff(lamp, light.distance), 1.0F);
  return moved;
}

Emission EmissionAlong(const World& world, const Vec3& from, const Vec3& direction,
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

  const Float cosine = Abs(Dot(surface.normal, direction));
  const PerLane<float> cosines = Spill(cosine);
  const PerLane<float> fronts = Spill(OrZero(surface.front, 1.0F));
  PerLane3 radiance{};
  PerLane3 unlit{};
  PerLane<uint32_t> lamps{};
  PerLane<float> areas{};
  for (const int lane : LanesOf(glows)) {
    const Shape& shape = *world.shapes[hits.object[at + lane]];
    const ShapePoint point{hits.triangle[at + lane], hits.u[at + lane], hits.v[at + lane]};
    if (shape.material->unlit) {
      unlit.Set(lane, BaseColorAt(shape, point));
    } else if (fronts[lane] > 0 || shape.material->source.double_sided) {
      radiance.Set(lane, EmissionAt(shape, point, cosines[lane]));
      lamps[lane] = lights.first_lamp[shape.object] + point.triangle;
      areas[lane] = lights.lamps[lamps[lane]].area;
    }
  }
  emission.unlit = Load(unlit);
  if (const Mask emits = Load(areas) > 0.0F; Any(emits)) {
    emission.radiance += Load(radiance);
    emission.pdf += OrZero(emits, LampPmf(lights, Load(lamps), from) *
                                      Square(Load(&hits.distance[at])) / (Load(areas) * cosine));
  }
  return emission;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
