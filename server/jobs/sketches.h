// Rough pictures of a job's first, middle and last frames, so that a mistake is seen early.
#pragma once

#include <vector>

#include "residua/v1/plan.pb.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// A plain pilot for each, whose cells are its pixels. `rays` is what the whole job is expected to
// take, of which they take about a hundredth. A job that is over in a moment gets none.
std::vector<v1::Pass> SketchPasses(const v1::RenderSettings& settings, double rays);

}  // namespace residua
