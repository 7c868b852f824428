// The passes that the planner asks for.
#pragma once

#include "core/plan/allocation.h"

namespace residua {

// A first look at a pass, with a few paths in each cell. `pass` has its role, states and estimator.
PassOrder Scouting(PassOrder pass, const CellGrid& grid);

// A thorough pilot of plain path tracing, of about `paths` in each pixel. Its runs are long, so
// that it shows what stratification will gain at `samples`.
PassOrder Gauging(PassOrder pass, double paths, double samples, const CellGrid& grid);

// A pilot that is a small copy of the real pass, and so sees the same MIS weights.
PassOrder Rehearsing(PassOrder pass, const PassEffort& effort, const CellGrid& grid);

// Gives a plain rehearsal at least kCloseLookPaths in each cell where the camera sees a mover, in
// runs that show each traced pixel's own brightness.
PassOrder LookingClosely(PassOrder rehearsal, const FrameNoise& frame, const CellGrid& grid);
inline constexpr double kCloseLookPaths = 96;

PassOrder Performing(PassOrder pass, const PassEffort& effort);

// The same paths in every pixel.
PassOrder Uniform(PassOrder pass, double samples, double rays_per_path, const CellGrid& grid);

// Until a pilot has measured it.
inline constexpr double kGuessedRaysPerPath = 7;

}  // namespace residua
