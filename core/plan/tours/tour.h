// A *tour* is a run of frames in which the camera or the lights keep changing, so that no two make
// a take. Each of its frames gets a plate of its own, and those plates share their light.
#pragma once

#include <span>
#include <vector>

#include "core/plan/survey.h"
#include "core/plan/tours/light_groups.h"

namespace residua {

struct Tour {
  bool camera_moves() const { return !keys.empty(); }

  std::vector<size_t> takes;     // Indices into Survey::takes.
  std::vector<int> frames;       // Into Survey::frames.
  std::vector<uint32_t> movers;  // The objects that change in more than the light that they give.
  double mover_triangles = 0;
  LightGroups lights;

  // As in v1::Sharing. The keys are places among `frames`, and there are none if the camera stands.
  std::vector<size_t> keys;
  bool one_point = false;
  uint32_t slices = 0;  // Of the shutter, for the camera's own blur.
};

// `wanted` has the frames of each take that must be traced. With `lights`, those alone shine.
std::vector<Tour> SurveyTours(const Shot& shot, const Survey& survey,
                              std::span<const std::vector<int>> wanted,
                              const v1::LightGroup* lights = nullptr);

}  // namespace residua
