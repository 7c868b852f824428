#include "core/render/simd/graph/interpreter.h"

#include "core/render/simd/graph/gabor.h"
#include "core/render/simd/graph/noise.h"
#include "core/render/simd/graph/texels.h"
#include "core/render/simd/graph/voronoi.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace ops {
namespace {

using shading::Op;

HWY_INLINE Float Apply(Op op, Float a, Float b, const float* c) {
  // clang-format off
  switch (op) {
    case Op::kAdd:      return a + b;
    case Op::kSubtract: return a - b;
    case Op::kMultiply: return a * b;
    case Op::kMultiplyAdd: return a * b + Load(c);
    case Op::kDivide:   return Divide(a, b);
    case Op::kMin:      return Min(a, b);
    case Op::kMax:      return Max(a, b);
    case Op::kLess:     return OrZero(a < b, 1.0F);
    case Op::kSelect:   return Select(a == 0.0F, Load(c), b);
    case Op::kFloor:    return Floor(a);
    case Op::kAbs:      return Abs(a);
    case Op::kSqrt:     return Sqrt(a);
    case Op::kSin:      return Sin(Unwound(a));
    case Op::kCos:      return Cos(Unwound(a));
    case Op::kAtan2:    return Atan2(a, b);
    case Op::kExp:      return Exponential(a);
    case Op::kLog:      return OrZero(a > 0.0F, Log(a));
    case Op::kPower:    return Power(a, b);
    case Op::kFromSrgb: return FromSrgb(a);
    default:            return OrZero(Abs(a) <= 1e15F, a);
  }
  // clang-format on
}

HWY_NOINLINE void ApplyToList(const shading::Program& program, const shading::Instruction& step,
                              float* registers) {
  const Arguments arguments(registers, &program.lists[step.a]);
  const shading::Settings& settings = program.settings[step.c];
  const auto put = [&](const auto& results) HWY_ATTR {
    for (size_t i = 0; i < results.size(); ++i) {
      Store(results[i], registers + (step.result + i) * kLanes);
    }
  };
  // clang-format off
  switch (step.op) {
    case Op::kHash:      return put(std::array{HashOf(arguments, step.b)});
    case Op::kBrickTint: return put(std::array{BrickTint(arguments)});
    case Op::kNoise:     return put(std::array{Noise(settings, arguments)});
    case Op::kVoronoi:   return put(Voronoi(settings, arguments));
    case Op::kGabor:     return put(Gabor(settings, arguments));
    case Op::kTable:     return put(LookUpTable(settings, arguments));
    default:             return put(LookUpImage(settings, arguments));
  }
  // clang-format on
}

}  // namespace
}  // namespace ops

float* RegistersFor(const shading::Program& program) {
  thread_local std::vector<PerLane<float>> registers(1);
  if (registers.size() < program.registers) registers.resize(program.registers);
  return registers.front().data();
}

void Interpret(const shading::Program& program, float* registers) {
  const auto at = [registers](size_t index) { return registers + index * kLanes; };
  size_t next = 4 * program.inputs.size();
  for (const float constant : program.constants) Store(Float(constant), at(next++));
  for (const shading::Instruction& step : program.instructions) {
    if (shading::HasList(step.op)) {
      ops::ApplyToList(program, step, registers);
    } else {
      Store(ops::Apply(step.op, Load(at(step.a)), Load(at(step.b)), at(step.c)), at(step.result));
    }
  }
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_TARGET == HWY_SCALAR
namespace residua::shading {

void Run(const Program& program, float* registers) { N_SCALAR::Interpret(program, registers); }

float Apply(Op op, float a, float b, float c) {
  return N_SCALAR::Spill(N_SCALAR::ops::Apply(op, a, b, &c))[0];
}

}  // namespace residua::shading
#endif
