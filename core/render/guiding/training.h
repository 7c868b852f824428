// Learning a shot's guide from the paths of its own cameras.
#pragma once

#include <memory>

#include "core/render/guiding/lessons.h"

namespace residua {

// The paths that a job can afford. Zero where they would be too few to learn from.
struct LearningBudget {
  double pilot = 0;
  double training = 0;
};

LearningBudget LearningBudgetOf(const v1::RenderSettings& settings);

PilotPaths TracePilotPaths(std::span<const Lesson> lessons, double paths);

// Also gives the lessons' worlds that guide. The pilot must have vertices.
std::unique_ptr<PathGuide> TrainGuide(std::span<Lesson> lessons, const PilotPaths& pilot,
                                      double paths);

}  // namespace residua
