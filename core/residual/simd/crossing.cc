#include "core/residual/simd/crossing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

float Crossings::Find(const Change& change, const Rays& rays, const Column<float>& t_max) {
  for (int at = 0; at < rays.count; at += kLanes) {
    for (Hits* hits : {&dynamic, &ghost}) {
      Store(Uint(kNoObject), &hits->object[at]);
      Store(Load(&t_max[at]), &hits->distance[at]);
    }
  }
  const int casts = IntersectNearer(change.dynamic, rays, Coherence::kScattered, dynamic) +
                    IntersectNearer(change.ghost, rays, Coherence::kScattered, ghost);
  return kSmallCast * static_cast<float>(casts);
}

Aim AimAt(const Change& change, const Hit& hit, Mask on_ghost, Mask found, const Vec3& direction) {
  const PerLane<uint32_t> objects = Spill(hit.object);
  const PerLane<uint32_t> triangles = Spill(hit.triangle);
  const PerLane<float> ghosts = Spill(OrZero(on_ghost, 1.0F));
  PerLane3 normal{};
  PerLane<float> pdf{};
  PerLane<float> front_chance{};
  PerLane<float> glint_chance{};
  for (const int lane : LanesOf(found)) {
    const ChangeSurface::Triangle& triangle = change.surface.At(
        ghosts[lane] > 0 ? kGhostSet : kDynamicSet, objects[lane], triangles[lane]);
    normal.Set(lane, triangle.normal);
    pdf[lane] = triangle.pdf;
    front_chance[lane] = triangle.front_chance;
    glint_chance[lane] = triangle.glint_chance;
  }
  const Float cosine = Dot(Load(normal), direction);
  return {Load(pdf), Select(cosine > 0.0F, Load(front_chance), 1.0F - Load(front_chance)),
          Abs(cosine), Load(glint_chance)};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
