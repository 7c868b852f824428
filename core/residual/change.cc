#include "core/residual/change.h"

#include <algorithm>
#include <cmath>
#include <glm/geometric.hpp>
#include <iterator>
#include <optional>

#include "core/base/status.h"
#include "core/render/clearance.h"
#include "core/render/solids.h"
#include "core/scene/diff.h"

namespace residua {
namespace {

// The back of a closed, opaque mesh is dark, but a guess that a mesh is closed can be wrong.
constexpr float kFrontChanceIfClosed = 0.95F;

// A glint's lobe is so narrow that a small share of the lines covers it densely.
constexpr float kGlintChance = 0.125F;
// A highlight whose facets spread more widely than this is found well enough by the cosine.
constexpr float kWidestGlint = 0.15F;

std::optional<KeyLight> KeyLightOf(const Lights& lights) {
  const auto sun = std::ranges::max_element(lights.suns, {}, &Sun::chance);
  if (sun != lights.suns.end() && sun->chance > 0) return KeyLight{sun->direction, 0, true};
  if (lights.tree.nodes.empty()) return std::nullopt;
  const LightNode& lamps = lights.tree.nodes[0];
  return KeyLight{lamps.center, std::sqrt(lamps.radius_squared), false};
}

bool Glints(const Shape& shape, const KeyLight& key) {
  const BoundMaterial& material = *shape.material;
  const BsdfParams& params = material.params;
  float alpha = 1;
  if (params.base.metallic + params.base.specular > 0) {
    alpha = material.metallic_roughness ? 0 : params.base.alpha;
  }
  if (params.extras.coat > 0) alpha = std::min(alpha, params.extras.coat_alpha);
  const float distance = key.distant ? 1 : glm::distance(key.place, shape.Corners(0)[0].position);
  return std::hypot(alpha, key.radius / (2 * distance)) < kWidestGlint;
}

void NoteWhatShapesAsk(const BvhList& bvhs, bool changed, Change& change) {
  for (const auto& bvh : bvhs) {
    if (bvh->has_selective()) change.selective.push_back(bvh);
    for (const Shape& shape : bvh->shapes()) {
      change.asks_view |= shape.visibility != Visibility() || shape.has_strands() || shape.medium;
      const auto& graph = shape.material->graph;
      if (!graph) continue;
      change.asks_ray |= graph->emission.Reads(shading::Input::kLength);
      change.asks_view |=
          graph->one_way || graph->emission.AsksRayKind() || (changed && graph->asks_side);
    }
  }
}

// Adds the shape's triangles, with their areas.
void ListTriangles(const Shape& shape, ChangedSet set, float glint_chance,
                   std::vector<ChangeSurface::Triangle>& list, std::vector<double>& areas) {
  const size_t first = list.size();
  const glm::dvec3 apex = shape.Corners(0)[0].position;
  glm::dvec3 facing(0);
  double area = 0;
  double volume = 0;
  for (uint32_t i = 0; i < shape.mesh->triangles.size(); ++i) {
    const auto corners = shape.Corners(i);
    const glm::dvec3 a = corners[0].position;
    const glm::dvec3 cross =
        (0.5 * shape.winding) *
        glm::cross(glm::dvec3(corners[1].position) - a, glm::dvec3(corners[2].position) - a);
    areas.push_back(glm::length(cross));
    const glm::vec3 normal = areas.back() > 0 ? cross / areas.back() : cross;
    const float clearance =
        Clearance(corners[0].position, corners[1].position, corners[2].position, normal);
    list.push_back({&shape, i, set, normal, clearance, 0, 0.5F, glint_chance});
    facing += cross;
    area += areas.back();
    volume += glm::dot(a - apex, cross);
  }
  if (volume > 0 && glm::length(facing) < 0.02 * area) {
    for (size_t i = first; i < list.size(); ++i) list[i].front_chance = kFrontChanceIfClosed;
  }
}

// Few lines from within a hull are the first to meet the change.
bool IsInHull(const Outline& outline, const ChangeSurface::Triangle& triangle) {
  constexpr size_t kMostAsked = 32;
  if (outline.hulls.empty() || IsHull(*triangle.shape)) return false;
  const auto corners = triangle.shape->Corners(triangle.index);
  const auto hulls = std::span(outline.hulls).first(std::min(outline.hulls.size(), kMostAsked));
  return std::ranges::any_of(hulls, [&](const Hull& hull) {
    return std::ranges::all_of(corners, [&](const auto& at) { return hull.Contains(at.position); });
  });
}

// Around all the points at which its rays start, to the near plane and a wide filter's reach.
Box BoxOfStarts(const View& view) {
  constexpr float kBeyondPicture = 8;
  const glm::vec2 reach =
      0.5F * glm::vec2(view.width, view.height) + glm::abs(view.shift) + kBeyondPicture;
  const float scale = view.pixel_size * (view.orthographic ? 1 : view.clip_near);
  const float lens = view.aperture_radius * std::max(1.0F, 1 / view.aperture_ratio) *
                     (1 + view.clip_near / view.focus_distance);
  const glm::vec3 half = glm::abs(view.right) * (reach.x * scale * view.pixel_aspect + lens) +
                         glm::abs(view.down) * (reach.y * scale + lens);
  const glm::vec3 centre = view.position + view.forward * view.clip_near;
  return {centre - half, centre + half};
}

absl::Status AddOutlines(const Stage& stage, Change& change) {
  const Box starts = BoxOfStarts(change.view);
  change.has_still_media = std::ranges::any_of(change.still, &Bvh::has_media);
  change.changes_media |= change.after.medium != nullptr;
  change.forking_rules = kSubsurface;
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    Outline& outline = change.outlines[set];
    ASSIGN_OR_RETURN(outline, OutlineOf(stage.device(), change.BvhsOf(set)));
    change.changes_media |=
        outline.leaks ||
        std::ranges::any_of(outline.rooms, [&](const Box& room) { return room.Meets(starts); });
    change.is_passable |= !outline.hulls.empty();
    // From a strand's far side a path may start within an outline that it has not met.
    if (!outline.rooms.empty()) change.forking_rules |= kStrands;
  }
  return absl::OkStatus();
}

BvhList Joined(BvhList first, const BvhList& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// An object that changes gives no light unless it is in the group.
bool LightsChanged(const StateDiff& diff, const FrameState& before, const FrameState& after,
                   const v1::LightGroup* group) {
  if (group == nullptr || !diff.lights_changed) return diff.lights_changed;
  const auto shines = [&](uint32_t object) {
    return std::ranges::binary_search(group->emitters(), object);
  };
  return before.lights != after.lights || before.world != after.world ||
         std::ranges::any_of(diff.dynamic, shines) || std::ranges::any_of(diff.ghost, shines);
}

std::vector<uint32_t> MoversAmong(const Stage& stage, const std::vector<uint32_t>& objects) {
  std::vector<uint32_t> movers;
  std::ranges::set_intersection(objects, stage.movers(), std::back_inserter(movers));
  return movers;
}

}  // namespace

ChangeSurface::ChangeSurface(const std::array<Outline, 2>& outlines, const World& world) {
  const std::optional<KeyLight> key = KeyLightOf(world.lights);
  key_light_ = key.value_or(KeyLight{});
  std::vector<double> areas;
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    first_triangle_[set].resize(world.shapes.size());
    for (const auto& bvh : outlines[set].bvhs) {
      for (const Shape& shape : bvh->shapes()) {
        first_triangle_[set][shape.object] = triangles_.size();
        const bool glints = key && !IsHull(shape) && Glints(shape, *key);
        glints_ |= glints;
        ListTriangles(shape, set, glints ? kGlintChance : 0, triangles_, areas);
      }
    }
  }
  for (size_t i = 0; i < areas.size(); ++i) {
    if (IsInHull(outlines[triangles_[i].set], triangles_[i])) areas[i] = 0;
  }
  by_area_ = Distribution(areas);
  for (size_t i = 0; i < areas.size(); ++i) {
    if (areas[i] > 0) triangles_[i].pdf = static_cast<float>(by_area_.Pmf(i) / areas[i]);
  }
}

absl::StatusOr<Change> MakeChange(Stage& stage, const v1::StateRef& from, const v1::StateRef& to,
                                  double from_offset, double to_offset) {
  ASSIGN_OR_RETURN(const FrameState before, stage.StateOf(from, from_offset));
  ASSIGN_OR_RETURN(const FrameState after, stage.StateOf(to, to_offset));
  const StateDiff diff = Diff(stage.shot().scene(), before, after);
  Change change;
  ASSIGN_OR_RETURN(const auto resting,
                   stage.MakeBvhs(TimeOf(to), after, MoversAmong(stage, diff.unchanged)));
  ASSIGN_OR_RETURN(change.dynamic,
                   stage.MakeBvhs(TimeOf(to), after, MoversAmong(stage, diff.dynamic)));
  ASSIGN_OR_RETURN(change.ghost,
                   stage.MakeBvhs(TimeOf(from), before, MoversAmong(stage, diff.ghost)));
  ASSIGN_OR_RETURN(change.before,
                   stage.MakeWorld(before, Joined(resting, change.ghost), GroupOf(from)));
  ASSIGN_OR_RETURN(change.after,
                   stage.MakeWorld(after, Joined(resting, change.dynamic), GroupOf(to)));
  change.before.absorbs = change.after.absorbs = change.before.absorbs || change.after.absorbs;
  change.before.has_panes = change.after.has_panes =
      change.before.has_panes || change.after.has_panes;
  change.before.has_rules = change.after.has_rules =
      change.before.has_rules || change.after.has_rules;
  change.before.has_media = change.after.has_media =
      change.before.has_media || change.after.has_media;
  change.asks_view = change.after.has_rules;
  change.asks_ray = change.before.lights.shadow_links != change.after.lights.shadow_links;
  change.view = stage.ViewOf(after);
  change.view_before = stage.ViewOf(before);
  change.still = change.after.bvhs;
  change.still.resize(change.still.size() - change.dynamic.size());
  const BvhList changed = Joined(change.dynamic, change.ghost);
  change.is_passable =
      std::ranges::any_of(changed, [](const auto& bvh) { return bvh->has_panes(); });
  change.changes_media = SolidsMayTouch(changed, change.still);
  RETURN_IF_ERROR(AddOutlines(stage, change));
  NoteWhatShapesAsk(change.still, false, change);
  NoteWhatShapesAsk(changed, true, change);
  const auto& sky = change.after.lights.sky->glow();
  change.asks_view |= sky && sky->program.AsksRayKind();
  change.surface = ChangeSurface(change.outlines, change.after);
  change.edits = SortEdits(stage.shot().scene(), before, after, diff);
  change.scene_radius = static_cast<float>(stage.radius());
  change.camera_or_lights_changed =
      diff.camera_changed || LightsChanged(diff, before, after, GroupOf(to)) ||
      from.has_lights() != to.has_lights() ||
      from.lights().SerializeAsString() != to.lights().SerializeAsString();
  return change;
}

}  // namespace residua
