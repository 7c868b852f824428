// Runs a compiled graph on a packet.
#pragma once

#include "core/render/graph/program.h"
#include "core/render/simd/lanes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Room for a program's registers, until this thread's next call.
float* RegistersFor(const shading::Program& program);

// Register r is the kLanes floats from r * kLanes on. The inputs must be in theirs. Lanes that are
// not in use are best copies of one that is, since any lane may lengthen a loop.
void Interpret(const shading::Program& program, float* registers);

HWY_INLINE Float OutputOf(const shading::Program& program, const float* registers, size_t output) {
  return Load(registers + size_t{program.outputs[output]} * kLanes);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
