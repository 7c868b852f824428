// Nodes that make and change colours.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

Value Least(const Triple& a) { return Min(a.x, Min(a.y, a.z)); }

// In turns.
Value HueOf(const Triple& rgb) {
  const Value most = Largest(rgb);
  const Value chroma = most - Least(rgb);
  const Value sixths =
      Select(most - rgb.x,
             Select(most - rgb.y, 4 + (rgb.x - rgb.y) / chroma, 2 + (rgb.z - rgb.x) / chroma),
             (rgb.y - rgb.z) / chroma);
  return Fract(sixths * (1.0F / 6));
}

// The most saturated colour of a hue.
Triple ColorOfHue(Value hue) {
  const Value h = 6 * hue;
  return Each(Saturate, Triple(Abs(h - 3) - 1, 2 - Abs(h - 2), 2 - Abs(h - 4)));
}

Triple RgbToHsl(const Triple& rgb) {
  const Value sum = Largest(rgb) + Least(rgb);
  return {HueOf(rgb), (Largest(rgb) - Least(rgb)) / Select(Less(1, sum), 2 - sum, sum),
          Min(0.5F * sum, 1)};
}

Triple HslToRgb(const Triple& hsl) {
  return (ColorOfHue(hsl.x) - 0.5F) * ((1 - Abs(2 * hsl.z - 1)) * hsl.y) + hsl.z;
}

Outputs RampNode(const Call& call) {
  const Settings settings{.table = &call.node.table,
                          .filter = call.Flag("interpolate") ? Filter::kLinear : Filter::kClosest};
  const std::vector<Value> rgba = Builder::Do(Op::kTable, settings, {call.Number("Fac")});
  return {Triple(rgba[0], rgba[1], rgba[2]), rgba[3]};
}

Outputs HueSaturationNode(const Call& call) {
  const Triple color = call.Vector("Color");
  const Triple hsv = RgbToHsv(color);
  const Triple changed =
      HsvToRgb({Fract(hsv.x + call.Number("Hue") + 0.5F),
                Saturate(hsv.y * call.Number("Saturation")), hsv.z * call.Number("Value")});
  return {Positive(Blend(color, changed, call.Number("Fac")))};
}

Outputs BrightContrastNode(const Call& call) {
  const Value contrast = call.Number("Contrast");
  return {
      Positive(call.Vector("Color") * (1 + contrast) + (call.Number("Bright") - 0.5F * contrast))};
}

Outputs GammaNode(const Call& call) {
  const Value gamma = call.Number("Gamma");
  return {Each([&](Value x) { return Select(gamma, Select(Less(0, x), Power(x, gamma), x), 1); },
               call.Vector("Color"))};
}

Outputs SeparateColorNode(const Call& call) {
  Triple parts = call.Vector("Color");
  if (call.Option("mode") == "HSV") parts = RgbToHsv(parts);
  if (call.Option("mode") == "HSL") parts = RgbToHsl(parts);
  return {parts.x, parts.y, parts.z};
}

Outputs CombineColorNode(const Call& call) {
  const Triple parts(call.Number("Red"), call.Number("Green"), call.Number("Blue"));
  if (call.Option("mode") == "RGB") return {parts};
  return {call.Option("mode") == "HSV" ? HsvToRgb(parts) : HslToRgb(parts)};
}

Triple FromXyz(const Triple& xyz) {
  const Matrix to_rec709{{3.2404542F, -0.969266F, 0.0556434F},
                         {-1.5371385F, 1.8760108F, -0.2040259F},
                         {-0.4985314F, 0.041556F, 1.0572252F}};
  return to_rec709 * xyz;
}

// CIE's observer of 1931, in linear Rec. 709, by the lobes that Wyman, Sloan and Shirley fitted
// ("Simple analytic approximations to the CIE XYZ color matching functions", 2013).
Triple ColorOfWavelength(Value nanometres) {
  const auto lobe = [&](float height, float peak, float below, float above) {
    const Value t = (nanometres - peak) * Select(Less(nanometres, peak), below, above);
    return height * Exp(-0.5F * t * t);
  };
  const Triple xyz(lobe(0.362F, 442, 0.0624F, 0.0374F) + lobe(1.056F, 599.8F, 0.0264F, 0.0323F) +
                       lobe(-0.065F, 501.1F, 0.049F, 0.0382F),
                   lobe(0.821F, 568.8F, 0.0213F, 0.0247F) + lobe(0.286F, 530.9F, 0.0613F, 0.0322F),
                   lobe(1.217F, 437, 0.0845F, 0.0278F) + lobe(0.681F, 459, 0.0385F, 0.0725F));
  return FromXyz(xyz);
}

Outputs WavelengthNode(const Call& call) {
  constexpr float kBrightest = 2.52F;  // Blender divides by it, so that no channel is above one.
  return {Positive(ColorOfWavelength(call.Number("Wavelength")) / kBrightest)};
}

}  // namespace

// The colour of a black body, at a luminance of one. It is Krystek's fit (1985) of the Planckian
// locus in CIE's chromaticities of 1960, held at both ends as in Blender.
Triple Blackbody(Value kelvin) {
  const Value t = Clamp(kelvin, 800, 12000);
  const Value u = (0.860117757F + t * (1.54118254e-4F + t * 1.28641212e-7F)) /
                  (1 + t * (8.42420235e-4F + t * 7.08145163e-7F));
  const Value v = (0.317398726F + t * (4.22806245e-5F + t * 4.20481691e-8F)) /
                  (1 + t * (-2.89741816e-5F + t * 1.61456053e-7F));
  return Positive(FromXyz({1.5F * u / v, 1, (2 - 0.5F * u) / v - 5}));
}

Triple RgbToHsv(const Triple& rgb) {
  return {HueOf(rgb), (Largest(rgb) - Least(rgb)) / Largest(rgb), Largest(rgb)};
}

Triple HsvToRgb(const Triple& hsv) { return Blend(1, ColorOfHue(hsv.x), hsv.y) * hsv.z; }

NodeFunctions ColorNodes() {
  return {
      {"ValToRGB", RampNode},
      {"HueSaturation", HueSaturationNode},
      {"BrightContrast", BrightContrastNode},
      {"Gamma", GammaNode},
      {"Invert",
       [](const Call& call) -> Outputs {
         return {Blend(call.Vector("Color"), 1 - call.Vector("Color"), call.Number("Fac"))};
       }},
      {"RGBToBW", [](const Call& call) -> Outputs { return {Luminance(call.Vector("Color"))}; }},
      {"SeparateColor", SeparateColorNode},
      {"CombineColor", CombineColorNode},
      {"Blackbody",
       [](const Call& call) -> Outputs { return {Blackbody(call.Number("Temperature"))}; }},
      {"Wavelength", WavelengthNode},
  };
}

}  // namespace residua::shading
