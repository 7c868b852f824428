// Where rays first meet the change, and how likely each technique of `first-change` is to find
// the line that they run along.
//
// Pdfs of lines are per area and projected solid angle (docs/first-change.md, equation 2). That
// measure is the same at every surface that a line crosses, so densities from the camera and from
// the change compare directly.
#pragma once

#include "core/render/simd/casting.h"
#include "core/residual/estimator.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A walk from the change connects to the camera from at most this many vertices. Longer prefixes
// are left to the camera.
inline constexpr uint32_t kLongestSplatPrefix = 12;

// A cast at the small dynamic and ghost sets costs this much of a ray.
inline constexpr float kSmallCast = 0.5F;

// For a batch of rays: the hits on the outline of each of the two sets, with every pane for a hit.
struct Crossings {
  // Looks as far as `t_max`. Returns the cost in rays.
  float Find(const Change& change, const Rays& rays, const Column<float>& t_max);
  // The same, for a caller that does not ask what is unveiled.
  float FindHits(const Change& change, const Rays& rays, const Column<float>& t_max);

  // What becomes of the light from beyond: V_dynamic - V_ghost. It is +1 where the change lets it
  // through, and -1 where it blocks it.
  HWY_INLINE Vec3 Unveiled(const Change& change, int at) const {
    if (change.is_passable) return Load(through[kDynamicSet], at) - Load(through[kGhostSet], at);
    return Grey(OrZero(LoadHit(ghost, at).found(), 1.0F) -
                OrZero(LoadHit(dynamic, at).found(), 1.0F));
  }

  Hits dynamic;
  Hits ghost;
  std::array<Column3, 2> through;  // V for each set, if the change is passable.
};

// For each ray, the distance to the first medium of the static set, up to `t_max`. It is infinite
// if there is none.
void FindStillMedia(const Change& change, const Rays& rays, const Column<float>& t_max,
                    Column<float>& distance);
// The same, or to the first selective shape of any set, including what lies at `t_max`. A line that
// meets either is left to the camera.
void FindSelective(const Change& change, const Rays& rays, const Column<float>& t_max,
                   Column<float>& distance);
// Gives those rays a negative t_max.
void DropSelective(const Change& change, Rays& rays, const Column<float>& t_max);

// For a packet of crossings.
struct Crossing {
  HWY_INLINE Crossing(const Crossings& crossings, int at)
      : dynamic(LoadHit(crossings.dynamic, at)), ghost(LoadHit(crossings.ghost, at)) {}

  HWY_INLINE Mask found() const { return dynamic.found() | ghost.found(); }
  // A tie goes to the dynamic set, whichever technique asks.
  HWY_INLINE Mask ghost_first() const {
    return ghost.found() & ((!dynamic.found()) | (ghost.distance < dynamic.distance));
  }
  HWY_INLINE Hit first() const { return Select(ghost_first(), ghost, dynamic); }

  Hit dynamic;
  Hit ghost;
};

// A point of the change, as a line that leaves it in one direction sees it.
struct Aim {
  // Of the line, from a point by area, a side, and a direction by its cosine.
  HWY_INLINE Float LinePdf() const { return area_pdf * side_chance * (1 / kPi); }

  // Technique 3 drops most lines that leave an unlikely side, before it traces them.
  HWY_INLINE Float KeepChance() const { return Min(2.0F * side_chance, 1.0F); }

  // Of the line, for technique 3, over the density of the light as sampled from the point.
  HWY_INLINE Float LightLineFactor() const { return area_pdf * KeepChance() / cosine; }

  Float area_pdf;
  Float side_chance;
  Float cosine;
  Float glint_chance;
};

// At the hits of the lanes `found`, for the lines that leave them along `direction`.
Aim AimAt(const Change& change, const Hit& hit, Mask on_ghost, Mask found, const Vec3& direction);

// The same, at their first crossings.
HWY_INLINE Aim AimAt(const Change& change, const Crossing& crossing, Mask found,
                     const Vec3& direction) {
  return AimAt(change, crossing.first(), crossing.ghost_first(), found, direction);
}

// Technique 3's pdf for a line from a point to a light, over light sampling's there (equation 5):
//   pdf_area P_keep (1 - t / d)^2 / cos
// It takes the choice among lights to be the same at the crossing; weights need only agree.
HWY_INLINE Float LightLineRatio(const Aim& aim, Float crossing_distance, Float light_distance) {
  return aim.LightLineFactor() * Square(1.0F - crossing_distance / light_distance);
}

// The balance heuristic. `other` may be zero, and `own` infinite.
HWY_INLINE Float BalanceHeuristic(Float own, Float other) {
  return Select((other > 0.0F) & (own < kInfinity), own / (own + other), 1.0F);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
