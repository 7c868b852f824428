// Whether a guide pays: the same pixels are traced with it and without.
#pragma once

#include "core/render/guiding/lessons.h"

namespace residua {

// The efficiency of the lessons' worlds over that which they have without their guide, from that
// many paths of each. Costs are counted, not timed, so all workers agree. NaN without any noise.
double GainOfGuide(std::span<const Lesson> lessons, double paths);

}  // namespace residua
