// States between frames, for shots that give only the frames themselves.
#pragma once

#include "core/scene/state.h"

namespace residua {

// The state at `t` of the way from `from` to `to`. Rotations turn the short way at constant speed,
// and other numbers go in a straight line. What cannot be blended, such as visibility or the choice
// of a material, stays as in `from`. What is the same in both stays so to the last bit.
FrameState Interpolate(FrameState from, const FrameState& to, double t);

}  // namespace residua
