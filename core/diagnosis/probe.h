// A rough sketch of a frame from a few hundred paths: quick enough to draw again with one thing
// changed, and so to find the change that would bring light. It is not a renderer: surfaces are
// matte, mirrors or clear, and glass does not bend rays.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "core/diagnosis/ray_caster.h"
#include "core/scene/shot.h"

namespace residua {

// The rules of one sketch.
struct Trial {
  uint32_t max_depth = 0;
  bool glass_shadows = false;
  bool cull_back_faces = false;
  bool clip_near = true;
  bool clip_far = true;
  float lamp_gain = 1;
  bool lamps_have_limits = true;  // Their ranges and cones.
  bool emit_from_both_sides = false;
  bool white_materials = false;
  bool honour_visibility = true;
  std::optional<float> sky;          // In place of the shot's.
  std::optional<uint32_t> left_out;  // An object.
};

// Counts by object.
class Tally {
 public:
  void Add(uint32_t object) { ++counts_[object]; }
  std::optional<uint32_t> Most() const;
  int Of(uint32_t object) const { return counts_.contains(object) ? counts_.at(object) : 0; }
  int total() const;

 private:
  std::map<uint32_t, int> counts_;
};

struct Sketch {
  int rays = 0;
  double coverage = 0;   // The share of the camera's rays that meet a surface.
  double lit_share = 0;  // The share whose paths bring enough light not to be dark.

  Tally seen;          // The first surface of each ray.
  Tally backs_seen;    // Of those, the ones that --cull-back-faces would hide.
  Tally mirrors_seen;  // The ones that are smooth metal or glass, and so do not show lamps.
  Tally black_seen;
  Tally emitters_turned_away;
  Tally blockers;  // The last opaque surface on the way to a lamp or an emitter.

  // The shadow rays of each lamp that nothing opaque stops.
  struct Lamp {
    int arrived = 0;
    Tally stopped_by_glass;
  };
  std::vector<Lamp> lamps;
};

// The shot must outlive it.
class Probe {
 public:
  Probe(const Shot& shot, FrameState state, double exposure);

  const Shot& shot() const { return shot_; }
  const FrameState& state() const { return state_; }
  const std::vector<uint32_t>& emitters() const { return emitters_; }
  bool has_sky() const { return sky_ > 0; }

  // The rules that the shot's settings give.
  Trial AsRendered() const;

  // The same rules always give the same sketch.
  Sketch Draw(const Trial& trial) const;

  // If opaque surfaces lie all around the camera, the object that most directions meet.
  std::optional<uint32_t> CameraEncloser() const;

 private:
  class Sketcher;

  const Shot& shot_;
  FrameState state_;
  RayCaster caster_;
  float gain_;
  float sky_;  // Its mean luminance.
  std::vector<uint32_t> emitters_;
};

}  // namespace residua
