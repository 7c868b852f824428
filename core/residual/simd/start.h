// Points of the change, chosen by area, for lines to pass through.
#pragma once

#include "core/render/simd/sampler.h"
#include "core/residual/change.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A packet of them.
struct Start {
  Sampler sampler;
  Vec3 position;
  Vec3 normal;
  Float clearance, area_pdf, front_chance, glint_chance;
  Mask on_ghost;
  Uint object, triangle;
  Vec2 weights;
};

// The change's surface must not be empty.
Start ChooseStart(const Change& change, const Sampler& sampler, Mask lanes);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
