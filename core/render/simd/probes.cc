// Runs a medium's graph at points of rays, a packet at a time. It is a ProbeRunner.

#include "core/render/simd/graph/interpreter.h"
#include "core/render/volumes/medium.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

void RunProbes(const Medium& medium, const shading::Program& program, std::span<const Probe> probes,
               float* outputs) {
  using shading::Input;
  float* registers = RegistersFor(program);
  const size_t stride = program.outputs.size();
  for (size_t first = 0; first < probes.size(); first += kLanes) {
    const int count = static_cast<int>(std::min<size_t>(kLanes, probes.size() - first));
    for (size_t i = 0; i < program.inputs.size(); ++i) {
      const Input& input = program.inputs[i];
      const bool of_object = input.source == Input::kToWorld || input.source == Input::kToObject;
      std::array<glm::vec4, kLanes> values;
      PerLane<const float*> from;
      from.fill(&values[0].x);
      for (int lane = 0; lane < (of_object ? 1 : count); ++lane) {
        values[lane] = medium.InputAt(input, probes[first + lane]);
        from[lane] = &values[lane].x;
      }
      const std::array<Float, 4> row = GatherFour(from, 0);
      for (size_t k = 0; k < 4; ++k) Store(row[k], registers + (4 * i + k) * kLanes);
    }
    Interpret(program, registers);
    for (size_t k = 0; k < stride; ++k) {
      const float* lanes = registers + size_t{program.outputs[k]} * kLanes;
      for (int lane = 0; lane < count; ++lane) outputs[(first + lane) * stride + k] = lanes[lane];
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
