// The environment: sampled by its map's brightness, or through the portals.
#pragma once

#include "core/render/lights.h"
#include "core/render/simd/graph_points.h"
#include "core/render/simd/portal_sampling.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct SkyLight {
  Vec3 radiance;
  Float pdf;
};

// The share of the sky's samples that go through the portals.
HWY_INLINE Float PortalShare(const Sky& sky, const PortalsFrom& portals) {
  return OrZero(portals.any(), sky.portal_share());
}

// The light from a direction, and the pdf with which a light sample would choose it:
//   pdf = sky_chance ((1 - share) pdf_map + share pdf_portals)
HWY_INLINE SkyLight SkyAlong(const Lights& lights, const PortalsFrom& portals,
                             const Vec3& direction, Mask lanes, Uint traits = 0U) {
  const Sky& sky = *lights.sky;
  SkyLight light{Broadcast(sky.mean()), 1 / (4 * kPi)};
  if (!sky.uniform()) {
    const PerLane3 directions = Spill(direction);
    PerLane3 radiance{};
    PerLane<float> pdf{};
    for (const int lane : LanesOf(lanes)) {
      if (!sky.glow()) radiance.Set(lane, sky.Radiance(directions.Get(lane)));
      pdf[lane] = sky.Pdf(directions.Get(lane));
    }
    light = {Load(radiance), Load(pdf)};
  }
  if (sky.glow())
    light.radiance = GlowAlong(*sky.glow(), -direction, kInfinity, Grey(0.0F), traits);
  light.pdf =
      lights.sky_chance * Lerp(light.pdf, portals.Pdf(direction), PortalShare(sky, portals));
  return light;
}

inline Vec3 SampleWholeSky(const Sky& sky, const Vec2& u, Uint noise, Mask lanes) {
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

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
