// The passes that the planner asks for.
#pragma once

#include "core/plan/allocation.h"

namespace residua {

// Measures a pass's variance and cost roughly, with a few paths in each cell. `pass` has its role,
// states and estimator.
PassOrder VariancePilot(PassOrder pass, const CellGrid& grid);

// Measures the goal: the error of plain path tracing. It has about `paths` in each pixel. Its runs
// are long, so that it shows what stratification will gain at `samples`.
PassOrder GoalPilot(PassOrder pass, double paths, double samples, const CellGrid& grid);

// Measures a pass under its real MIS weights, as a small copy of it.
PassOrder MisPilot(PassOrder pass, const PassEffort& effort, const CellGrid& grid);

// Gives a plain MIS pilot at least kMoverPilotPaths in each cell where the camera sees a mover, in
// runs that show each traced pixel's own brightness.
PassOrder WithMoverPilot(PassOrder mis_pilot, const FrameNoise& frame, const CellGrid& grid);
inline constexpr double kMoverPilotPaths = 96;

PassOrder FinalPass(PassOrder pass, const PassEffort& effort);

// The same paths in every pixel.
PassOrder Uniform(PassOrder pass, double samples, double rays_per_path, const CellGrid& grid);

// Until a pilot has measured it.
inline constexpr double kGuessedRaysPerPath = 7;

}  // namespace residua
