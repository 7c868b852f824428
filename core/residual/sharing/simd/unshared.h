// The unshared half of a plate: the view's own rays. They bring the sky and what glows, what no key
// sees, and the directions that keys find seldom or never, such as a mirror's.
#pragma once

#include "core/render/simd/lanes.h"
#include "core/residual/estimator.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

std::unique_ptr<Estimator> MakeUnsharedEstimator(const Subject& subject);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
