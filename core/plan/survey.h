// What can be known of a shot without tracing a ray: which frames differ, and how.
#pragma once

#include <string>
#include <vector>

#include "core/plan/model/costs.h"
#include "core/scene/shot.h"
#include "residua/v1/plan.pb.h"

namespace residua {

// Different states under one camera and one set of lights. They follow one another, but for cuts.
struct Take {
  std::vector<int> frames;       // Indices into Survey::frames.
  std::vector<uint32_t> movers;  // The objects that change within it. None emits.
  std::string plate;             // The fingerprint of its state without them.
  double mover_triangles = 0;
  std::string cause;  // Why it does not go on from the frame before.
  bool camera_changed = false;
};

struct Survey {
  v1::Layout layout;
  // Of the first frame.
  SceneSize size;
  bool world_has_volume = false;
  // For each of the job's frames: its number, fingerprint, camera and diff.
  std::vector<v1::FramePlan> frames;
  // For each: the first frame with the same state, which may be itself. Only those are in takes.
  std::vector<int> original;
  // For each: whether its camera is neither that of the frame before nor that of the next.
  std::vector<bool> camera_moves;
  // For each: itself as a pass names it, with its slices of the shutter.
  std::vector<v1::StateRef> states;
  std::vector<Take> takes;
};

Survey SurveyShot(const Shot& shot);

}  // namespace residua
