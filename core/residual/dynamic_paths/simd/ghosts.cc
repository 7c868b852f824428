#include "core/residual/dynamic_paths/simd/ghosts.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

double GhostCrossings::Find(const SideOfChange& side, const Rays& edges, EdgeCourse course,
                            const Hits* starts) {
  std::fill_n(found_.begin(), edges.count, Found{});
  if (!side.change.edits.need_ghosts) return 0;
  rest_.count = edges.count;
  for (int at = 0; at < edges.count; at += kLanes) {
    // A partly transparent ghost must not be stopped by the same number as its object: which
    // edge decided the object's coverage depends on the technique.
    Ray edge = LoadRay(edges, at);
    edge.seed = Mix(edge.seed + 1U);
    StoreRay(Mask(true), edge, rest_, at);
    Store(Float(0.0F), &passed_[at]);
    Store(Uint(kNoObject), &last_object_[at]);
  }

  double casts = 0;
  for (bool more = true; more;) {
    more = false;
    ClearHits(rest_, hits_);
    casts += IntersectNearer(side.ghosts(), rest_, Coherence::kScattered, hits_, kStopsAtPanes);
    for (int at = 0; at < edges.count; at += kLanes) {
      const Hit hit = LoadHit(hits_, at);
      const Mask found = Within(at, edges.count) & hit.found();
      Store(Float(-1.0F), &rest_.t_max[at]);
      if (!Any(found)) continue;
      more = true;
      const Float distance = Load(&passed_[at]) + hit.distance;
      // The step beyond a crossing is so short that a grazing edge can meet the triangle again.
      const Mask again =
          (hit.object == Load(&last_object_[at])) & (hit.triangle == Load(&last_triangle_[at]));
      AddCrossings(side, edges, course, starts, at, found & !again, distance);

      const Ray edge = LoadRay(edges, at);
      const Float passed = distance + 0x1p-20F * (distance + Largest(Abs(edge.origin))) + 1e-30F;
      Store(edge.origin + edge.direction * passed, rest_.origin, at);
      Store(Select(found, edge.t_max - passed, -1.0F), &rest_.t_max[at]);
      Store(passed, &passed_[at]);
      Store(hit.object, &last_object_[at]);
      Store(hit.triangle, &last_triangle_[at]);
    }
  }
  if (side.change.is_passable) casts += MarkOwnPanes(side, edges);
  return kSmallCast * casts;
}

// An edge that passes a pane of its own side is no static edge, though nothing starts there.
int GhostCrossings::MarkOwnPanes(const SideOfChange& side, const Rays& edges) {
  ClearHits(edges, hits_);
  const int casts =
      IntersectNearer(side.dynamic_set(), edges, Coherence::kScattered, hits_, kStopsAtPanes);
  for (int i = 0; i < edges.count; ++i) found_[i].any |= hits_.object[i] != kNoObject;
  return casts;
}

void GhostCrossings::AddCrossings(const SideOfChange& side, const Rays& edges, EdgeCourse course,
                                  const Hits* starts, int at, Mask lanes, Float distance) {
  const Ray edge = LoadRay(edges, at);
  const ChangeSite site = side.SiteAt(Opposite(side.side), hits_, at, lanes);
  const Aim ahead = site.Toward(edge.direction);
  const Aim behind = site.Toward(-edge.direction);
  const View& camera = side.view;
  Float aimed = LightLineRatio(ahead, distance, edge.t_max);
  if (course == EdgeCourse::kFromSensor) {
    aimed = behind.LightLineFactor() / CameraPdf(camera, edge.direction, distance);
  } else if (course == EdgeCourse::kTowardSensor) {
    aimed = ahead.LightLineFactor() / CameraPdf(camera, edge.direction, edge.t_max - distance);
  }
  const PerLane<float> aims = Spill(aimed);
  const PerLane<float> lines =
      Spill((course == EdgeCourse::kTowardSensor ? behind : ahead).LinePdf());
  for (const int lane : LanesOf(lanes)) {
    const int i = at + lane;
    Found& found = found_[i];
    found.any = true;
    found.all.two_ends += lines[lane];
    found.all.aimed += aims[lane];
    if (starts != nullptr && starts->object[i] == hits_.object[i] &&
        starts->triangle[i] == hits_.triangle[i]) {
      found.start = {lines[lane], aims[lane]};
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
