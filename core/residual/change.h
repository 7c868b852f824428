// Two states of a shot, sorted into the static, dynamic and ghost sets.
#pragma once

#include <array>

#include "core/render/distribution.h"
#include "core/render/world.h"
#include "core/residual/dynamic_paths/edits.h"
#include "core/residual/outline.h"

namespace residua {

// The sets that differ. The dynamic set is part of the new state, the ghost set of the old.
enum ChangedSet : uint8_t { kDynamicSet, kGhostSet };

// The light whose highlights are the sharpest: the brightest sun, or else all the lamps as one.
struct KeyLight {
  glm::vec3 place{0};  // For a sun, the direction toward it.
  float radius = 0;
  bool distant = false;
};

// Chooses points on the outlines of the dynamic and ghost sets, by area.
class ChangeSurface {
 public:
  struct Triangle {
    const Shape* shape;
    uint32_t index;
    ChangedSet set;
    glm::vec3 normal;  // Of the front.
    float clearance;
    float pdf;           // Of its points, per area.
    float front_chance;  // With which a ray from it leaves the front.
    float glint_chance;  // With which it mirrors the key light instead.
  };

  ChangeSurface() = default;
  ChangeSurface(const std::array<Outline, 2>& outlines, const World& world);

  bool empty() const { return triangles_.empty(); }
  // Whether any triangle has a chance of a glint.
  bool glints() const { return glints_; }
  const KeyLight& key_light() const { return key_light_; }

  // Returns what is left of the number in `rest`.
  const Triangle& Choose(uint32_t bits, float& rest) const {
    const Distribution::Choice choice = by_area_.Choose(bits);
    rest = choice.rest;
    return triangles_[choice.index];
  }

  const Triangle& At(ChangedSet set, uint32_t object, uint32_t triangle) const {
    return triangles_[first_triangle_[set][object] + triangle];
  }

 private:
  std::vector<Triangle> triangles_;
  std::array<std::vector<uint32_t>, 2> first_triangle_;  // For each set and object.
  Distribution by_area_;
  KeyLight key_light_;
  bool glints_ = false;
};

struct Change {
  const BvhList& BvhsOf(ChangedSet set) const { return set == kDynamicSet ? dynamic : ghost; }
  const BvhList& OutlineOf(ChangedSet set) const { return outlines[set].bvhs; }
  // Whether some lines are left to the camera's technique, for what they cross.
  bool leaves_lines() const { return !selective.empty() || has_still_media; }

  World before;
  World after;
  View view;
  View view_before;  // Only `correlated` can follow where it differs.
  // What both states hold: the shot's static set, and the movers that are at rest.
  BvhList still;
  BvhList dynamic;
  BvhList ghost;
  std::array<Outline, 2> outlines;  // By ChangedSet.
  ChangeSurface surface;
  ObjectEdits edits;
  float scene_radius = 0;
  // Whether either set has panes or hulls. A ray meets those like any surface, though it may go on.
  bool is_passable = false;
  // A prefix is forked, though it has met no change, where its ray runs through a medium, or ends
  // on a shape with one of these ShapeRules. No other technique makes such paths.
  bool has_still_media = false;
  uint32_t forking_rules = 0;
  // Whether a solid of either set may touch one that stands still, and so change how that refracts
  // for rays that meet neither set. Or whether the world has a medium, or the camera's rays may
  // start within an outline. Every estimator then traces as `correlated` does.
  bool changes_media = false;
  // It does so too where a graph emits by how far its light goes, or where shadow linking changes.
  bool asks_ray = false;
  // And `dynamic-paths` does where anything has a visibility of its own, or a graph scatters by the
  // view or by the side of a changed object, or emits by the kind of ray, or there are strands,
  // media or subsurface scattering.
  bool asks_view = false;
  BvhList selective;  // Those of all three sets that have such shapes: see ShapeRule.
  // Then paths that touch neither set differ too, and only `correlated` is right.
  bool camera_or_lights_changed = false;
};

// The offsets are those of Stage::StateOf.
absl::StatusOr<Change> MakeChange(Stage& stage, const v1::StateRef& from, const v1::StateRef& to,
                                  double from_offset = 0, double to_offset = 0);

}  // namespace residua
