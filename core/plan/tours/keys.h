// Choosing the few views of a tour that its shared paths start from.
#pragma once

#include <span>
#include <vector>

#include "core/scene/state.h"

namespace residua {

// Places among the cameras, in rising order. Each next key is the camera that is furthest from all
// so far. So both sides of a cut get keys, and a view that returns needs no second one.
std::vector<size_t> ChooseKeys(std::span<const Camera> cameras);

}  // namespace residua
