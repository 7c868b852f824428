// Finding the pixels that see the change from its own side. A thin or tiny mover slips between a
// pilot's rays from the camera, but it has points, and each that the camera sees names a pixel.
#pragma once

#include "core/residual/estimator.h"
#include "core/residual/simd/start.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// As Estimator::FindSightings.
double FindSightingsOf(const Change& change, PathRange points, std::vector<uint32_t>& pixels);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
