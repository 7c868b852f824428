// The passes that the planner asks for. Each `pass` comes with its role, states and estimator.
#pragma once

#include "core/plan/graph/round.h"
#include "core/plan/model/allocation.h"

namespace residua {

// Measures a picture's colours and cost, with about `paths` in each pixel, but some in each cell.
PassOrder BrightnessPilot(PassOrder pass, double paths, const CellGrid& grid);

// One of `count` that measure the goal of a take of `frames`: see Goal.
PassOrder GoalPilot(PassOrder pass, double samples, size_t frames, size_t count,
                    const CellGrid& grid);

// One of `count` that measure how many samples a threshold of noise needs. `pass` has the most.
PassOrder ThresholdPilot(PassOrder pass, size_t count, const CellGrid& grid);

// Measures a residual's variance and cost roughly, with a few paths in each cell. With
// `first-change` it also finds the cells that see the change, the more surely at more `samples`.
PassOrder VariancePilot(PassOrder pass, double samples, const CellGrid& grid);

// Measures what a pass would really reach, under its real MIS weights: a small copy of it.
PassOrder CheckOf(PassOrder pass, const PassEffort& effort, const CellGrid& grid);

PassOrder FinalPass(PassOrder pass, const PassEffort& effort);

// The same paths in every pixel.
PassOrder Uniform(PassOrder pass, double samples, double rays_per_path, const CellGrid& grid);

}  // namespace residua
