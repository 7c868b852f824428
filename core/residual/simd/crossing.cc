#include "core/residual/simd/crossing.h"

#include "core/render/volumes/tracker.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

namespace {

// Rays without a hit in `met` pass the set untouched. Returns the cost of what is in its hulls.
float FindTransmittance(const BvhList& set, Rays rays, const Column<float>& t_max, const Hits& met,
                        Column3& through) {
  const bool has_strands = std::ranges::any_of(set, &Bvh::has_strands);
  float cost = 0;
  for (int i = 0; i < rays.count; ++i) {
    cost += has_strands && met.object[i] != kNoObject ? 1 : 0;
    rays.t_max[i] = met.object[i] != kNoObject ? t_max[i] : -1;
    rays.traits[i] |= kPassesPanes;
  }
  Occlude(set, rays, Coherence::kScattered);
  for (int i = 0; i < rays.count; ++i) {
    through.Set(i, glm::vec3(met.object[i] == kNoObject || rays.t_max[i] >= 0 ? 1 : 0));
  }
  WeighPasses(set, rays, rays.t_max, through);
  if (std::ranges::any_of(set, &Bvh::has_media))
    cost += Attenuate({set}, rays, rays.t_max, through);
  return cost;
}

}  // namespace

float Crossings::Find(const Change& change, const Rays& rays, const Column<float>& t_max) {
  float cost = FindHits(change, rays, t_max);
  if (change.is_passable) {
    cost += FindTransmittance(change.dynamic, rays, t_max, dynamic, through[kDynamicSet]);
    cost += FindTransmittance(change.ghost, rays, t_max, ghost, through[kGhostSet]);
  }
  return cost;
}

float Crossings::FindHits(const Change& change, const Rays& rays, const Column<float>& t_max) {
  for (int at = 0; at < rays.count; at += kLanes) {
    for (Hits* hits : {&dynamic, &ghost}) {
      Store(Uint(kNoObject), &hits->object[at]);
      Store(Load(&t_max[at]), &hits->distance[at]);
    }
  }
  const int casts = IntersectNearer(change.OutlineOf(kDynamicSet), rays, Coherence::kScattered,
                                    dynamic, kStopsAtPanes) +
                    IntersectNearer(change.OutlineOf(kGhostSet), rays, Coherence::kScattered, ghost,
                                    kStopsAtPanes);
  return kSmallCast * static_cast<float>(casts);
}

void FindStillMedia(const Change& change, const Rays& rays, const Column<float>& t_max,
                    Column<float>& distance) {
  std::fill_n(distance.begin(), rays.count, kInfinity);
  for (int i = 0; change.has_still_media && i < rays.count; ++i) {
    distance[i] = DistanceToMedium(change.still, rays, i, t_max[i]);
  }
}

void FindSelective(const Change& change, const Rays& rays, const Column<float>& t_max,
                   Column<float>& distance) {
  FindStillMedia(change, rays, t_max, distance);
  for (const auto& bvh : change.selective) {
    for (int i = 0; i < rays.count; ++i) {
      if (!(t_max[i] > 0)) continue;
      distance[i] =
          std::min(distance[i], bvh->DistanceToSelective(rays.origin.Get(i), rays.direction.Get(i),
                                                         t_max[i] / kClearlyNearer));
    }
  }
}

void DropSelective(const Change& change, Rays& rays, const Column<float>& t_max) {
  if (!change.leaves_lines()) return;
  Column<float> distance;
  FindSelective(change, rays, t_max, distance);
  for (int i = 0; i < rays.count; ++i) {
    if (distance[i] < kInfinity) rays.t_max[i] = -1;
  }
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
