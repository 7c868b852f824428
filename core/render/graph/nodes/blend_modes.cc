// The ways in which the Mix node blends colour b into colour a, by the factor t.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

Value BlendChannel(std::string_view mode, Value t, Value a, Value b) {
  const auto is = [&](std::string_view name) { return mode == name; };
  const auto toward = [&](Value blended) { return Lerp(a, blended, t); };
  const Value screen = 1 - (1 - a) * (1 - b);
  if (is("DARKEN")) return toward(Min(a, b));
  if (is("LIGHTEN")) return toward(Max(a, b));
  if (is("MULTIPLY")) return toward(a * b);
  if (is("DIVIDE")) return toward(Select(b, a / b, a));
  if (is("ADD")) return a + t * b;
  if (is("SUBTRACT")) return a - t * b;
  if (is("SCREEN")) return toward(screen);
  if (is("OVERLAY")) return toward(Select(Less(a, 0.5F), 2 * a * b, 2 * screen - 1));
  if (is("SOFT_LIGHT")) return toward(a * ((1 - a) * b + screen));
  if (is("LINEAR_LIGHT")) return a + t * (2 * b - 1);
  if (is("DIFFERENCE")) return toward(Abs(a - b));
  if (is("EXCLUSION")) return Max(toward(a + b - 2 * a * b), 0);
  if (is("DODGE")) return Select(a, Select(Less(t * b, 1), Min(a / (1 - t * b), 1), 1), 0);
  if (is("BURN")) return Less(0, Lerp(1, b, t)) * Saturate(1 - (1 - a) / Lerp(1, b, t));
  return toward(b);
}

}  // namespace

Triple BlendColors(std::string_view mode, Value t, const Triple& a, const Triple& b) {
  if (mode != "HUE" && mode != "SATURATION" && mode != "COLOR" && mode != "VALUE") {
    return Each([&](Value x, Value y) { return BlendChannel(mode, t, x, y); }, a, b);
  }
  const Triple own = RgbToHsv(a);
  const Triple other = RgbToHsv(b);
  if (mode == "VALUE") return HsvToRgb({own.x, own.y, Lerp(own.z, other.z, t)});
  // A grey has no hue to take or to give.
  if (mode == "SATURATION")
    return Choose(own.y, HsvToRgb({own.x, Lerp(own.y, other.y, t), own.z}), a);
  return Choose(other.y, Blend(a, HsvToRgb({other.x, mode == "HUE" ? own.y : other.y, own.z}), t),
                a);
}

}  // namespace residua::shading
