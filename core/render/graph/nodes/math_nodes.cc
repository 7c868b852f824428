// Nodes that reckon with single numbers.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

// A cubic blend where the two are closer than `width`.
Value SmoothMin(Value a, Value b, Value width) {
  const Value overlap = Max(width - Abs(a - b), 0) / width;
  return Min(a, b) - overlap * overlap * overlap * width * (1.0F / 6);
}

Value Cathetus(Value a) { return Sqrt((1 - a) * (1 + a)); }

Value ClampBetween(Value x, Value a, Value b) { return Clamp(x, Min(a, b), Max(a, b)); }

Outputs MathNode(const Call& call) {
  const Value result = Arithmetic(call.Option("operation"), call.Number("Value"),
                                  call.Number("Value_001"), call.Number("Value_002"));
  return {call.Flag("use_clamp") ? Saturate(result) : result};
}

Outputs ClampNode(const Call& call) {
  const auto clamp = call.Option("clamp_type") == "RANGE" ? ClampBetween : Clamp;
  return {clamp(call.Number("Value"), call.Number("Min"), call.Number("Max"))};
}

Outputs MapRangeNode(const Call& call) {
  const std::string_view shape = call.Option("interpolation_type");
  const auto map = [&](Value x, Value from_min, Value from_max, Value to_min, Value to_max,
                       Value steps) {
    Value t = (x - from_min) / (from_max - from_min);
    if (shape == "STEPPED") t = Floor(t * (steps + 1)) / Max(steps, 0);
    if (shape.starts_with("SMOOTH")) t = Saturate(t);
    if (shape == "SMOOTHSTEP") t = SmoothStep(t);
    if (shape == "SMOOTHERSTEP") t = t * t * t * (10 + t * (6 * t - 15));
    return Lerp(to_min, to_max, call.Flag("clamp") ? Saturate(t) : t);
  };
  const Value low = call.Number("To Min");
  const Value high = call.Number("To Max");
  return {Select(call.Number("From Max") - call.Number("From Min"),
                 map(call.Number("Value"), call.Number("From Min"), call.Number("From Max"), low,
                     high, call.Number("Steps")),
                 call.Flag("clamp") ? ClampBetween(0, low, high) : 0),
          Each(map, call.Vector("Vector"), call.Vector("From_Min_FLOAT3"),
               call.Vector("From_Max_FLOAT3"), call.Vector("To_Min_FLOAT3"),
               call.Vector("To_Max_FLOAT3"), call.Vector("Steps_FLOAT3"))};
}

Outputs MixNode(const Call& call) {
  const auto factor = [&](Value t) { return call.Flag("clamp_factor") ? Saturate(t) : t; };
  const Value t = factor(call.Number("Factor_Float"));
  const Triple each =
      call.Option("factor_mode") == "UNIFORM" ? t : Each(factor, call.Vector("Factor_Vector"));
  const Triple color =
      BlendColors(call.Option("blend_type"), t, call.Vector("A_Color"), call.Vector("B_Color"));
  return {Lerp(call.Number("A_Float"), call.Number("B_Float"), t),
          Blend(call.Vector("A_Vector"), call.Vector("B_Vector"), each),
          call.Flag("clamp_result") ? Each(Saturate, color) : color};
}

// Each component goes through its own column of the table.
Outputs CurvesNode(const Call& call) {
  const Settings settings{
      .table = &call.node.table,
      .extension = call.Flag("extrapolate") ? Extension::kExtend : Extension::kClip};
  const Triple given = call.Vector("Vector");
  const Triple at =
      (given - call.Setting("min_x")) / (call.Setting("max_x") - call.Setting("min_x"));
  const auto column = [&](int i) { return Builder::Do(Op::kTable, settings, {at[i]})[i]; };
  return {Blend(given, {column(0), column(1), column(2)}, call.Number("Fac"))};
}

}  // namespace

Value Arithmetic(std::string_view operation, Value a, Value b, Value c) {
  const auto is = [&](std::string_view name) { return operation == name; };
  if (is("ADD")) return a + b;
  if (is("SUBTRACT")) return a - b;
  if (is("MULTIPLY")) return a * b;
  if (is("DIVIDE")) return a / b;
  if (is("MULTIPLY_ADD")) return a * b + c;
  if (is("POWER")) return Power(a, b);
  if (is("LOGARITHM")) return Log(a) / Log(b);
  if (is("SQRT")) return Sqrt(a);
  if (is("INVERSE_SQRT")) return 1 / Sqrt(a);
  if (is("ABSOLUTE")) return Abs(a);
  if (is("EXPONENT")) return Exp(a);
  if (is("MINIMUM")) return Min(a, b);
  if (is("MAXIMUM")) return Max(a, b);
  if (is("LESS_THAN")) return Less(a, b);
  if (is("GREATER_THAN")) return Less(b, a);
  if (is("SIGN")) return Sign(a);
  if (is("COMPARE")) return 1 - Less(Max(c, 0x1p-23F), Abs(a - b));
  if (is("SMOOTH_MIN")) return SmoothMin(a, b, c);
  if (is("SMOOTH_MAX")) return -SmoothMin(-a, -b, c);
  if (is("ROUND")) return Floor(a + 0.5F);
  if (is("FLOOR")) return Floor(a);
  if (is("CEIL")) return -Floor(-a);
  if (is("TRUNC")) return Trunc(a);
  if (is("FRACT") || is("FRACTION")) return Fract(a);
  if (is("MODULO")) return Modulo(a, b);
  if (is("FLOORED_MODULO")) return Select(b, a - b * Floor(a / b), 0);
  if (is("WRAP")) return Select(b - c, a - (b - c) * Floor((a - c) / (b - c)), c);
  if (is("SNAP")) return Floor(a / b) * b;
  if (is("PINGPONG")) return Abs(Fract((a - b) / (2 * b)) * 2 * b - b);
  if (is("SINE")) return Sin(a);
  if (is("COSINE")) return Cos(a);
  if (is("TANGENT")) return Sin(a) / Cos(a);
  if (is("ARCSINE")) return Atan2(a, Cathetus(a));
  if (is("ARCCOSINE")) return Atan2(Cathetus(a), a);
  if (is("ARCTANGENT")) return Atan2(a, 1);
  if (is("ARCTAN2")) return Atan2(a, b);
  if (is("SINH")) return 0.5F * (Exp(a) - Exp(-a));
  if (is("COSH")) return 0.5F * (Exp(a) + Exp(-a));
  if (is("TANH")) return 1 - 2 / (Exp(2 * a) + 1);
  return a * (is("RADIANS") ? kPi / 180 : 180 / kPi);
}

NodeFunctions MathNodes() {
  return {{"Math", MathNode},
          {"Clamp", ClampNode},
          {"MapRange", MapRangeNode},
          {"Mix", MixNode},
          {"Curves", CurvesNode}};
}

}  // namespace residua::shading
