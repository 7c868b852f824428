#include "core/render/graph/body_shaders.h"

#include <iterator>

#include "core/render/shader_params.h"

namespace residua::shading {
namespace {

// From the constant term up.
Value Polynomial(Value x, std::initializer_list<float> coefficients) {
  Value sum = 0;
  for (size_t i = coefficients.size(); i-- > 0;) sum = sum * x + std::data(coefficients)[i];
  return sum;
}

// The albedo of single scattering that gives a thick slab the colour `color`, for an anisotropy g.
// The fit is the one of Wrenninge, Villemin and Hery, "Path traced subsurface scattering using
// anisotropic phase functions and non-exponential free flights", 2017, which Cycles has too:
//   (1 - w) a atan(b color)^c + w d atan(e color)^f,  with w = color^(1/4)
Value SingleScatteringAlbedo(Value color, Value g) {
  // clang-format off
  const Value a = Polynomial(g, {1.826052F, -1.284511F, -1.799046F, 9.193933F, -22.82156F, 32.02349F, -23.62648F, 7.21067F});
  const Value b = Polynomial(g, {0, 31.14916F, -201.847F, 841.576F, -2018.093F, 2731.716F, -1935.414F, 559.0091F});
  const Value c = Polynomial(g, {1.096861F, -0.394704F, 1.052581F, -8.839637F, 28.86432F, -46.88029F, 38.54028F, -12.7181F});
  const Value d = Polynomial(g, {0.4963102F, 0.3601466F, -2.151393F, 17.88969F, -55.2984F, 82.06598F, -58.5106F, 15.84783F});
  const Value e = Polynomial(g, {0, 76.73163F, -594.3568F, 2448.883F, -5576.685F, 7116.602F, -4763.545F, 1303.532F});
  const Value f = Polynomial(g, {2.40603F, -2.518148F, 9.184949F, -79.21917F, 259.0829F, -403.6138F, 302.8571F, -87.43705F});
  // clang-format on
  const Value dark = a * Power(Atan2((4.985112F + 0.127356F * Exp(b)) * color, 1), c);
  const Value light = d * Power(Atan2((4.231903F + 0.00310604F * Exp(e)) * color, 1), f);
  return Clamp(Lerp(dark, light, Sqrt(Sqrt(color))), 0, 0.999999F);
}

// The skin method's radius is the diffusion length of the dipole (Jensen and others 2001), which is
// the mean free path over s = sqrt(3 (1 - albedo)). This solves for s, by bisection:
//   color = (1 - s^2 / 3) (1 + exp(-4 A s / 3)) exp(-s) / 2,  A = (1 + F_dr) / (1 - F_dr)
Value FreePathOverDiffusionLength(Value color, Value ior) {
  constexpr int kSteps = 12;
  const Value inner = (0.71F - 1.44F / ior) / ior + 0.668F + 0.0636F * ior;
  const Value boundary = (-4.0F / 3) * (1 + inner) / (1 - inner);
  float step = std::numbers::sqrt3_v<float> / 2;
  Value s = step;
  for (int i = 0; i < kSteps; ++i) {
    const Value reflected = (0.5F - s * s * (1.0F / 6)) * (1 + Exp(boundary * s)) * Exp(-s);
    step /= 2;
    s = s + Select(Less(reflected, color), -step, step);
  }
  return Max(s, 0.0017F);
}

// Principled's specular level scales F0, and the index follows.
Value IndexAtLevel(const Call& call) {
  const Value ior = call.Number("IOR");
  const Value f0 = Power((ior - 1) / (ior + 1), 2) * 2 * call.Number("Specular IOR Level");
  const Value root = Sqrt(Clamp(f0, 0, 0.99F)) * Sign(ior - 1);
  return (1 + root) / (1 - root);
}

// Chiang, Bitterli, Tappan and Burley, "A practical and controllable hair and fur model for
// production path tracing", 2016, equations 7 to 9.
Value LongitudinalVariance(Value roughness) {
  const Value r = Clamp(roughness, 0.001F, 1);
  return Power(0.726F * r + 0.812F * r * r + 3.7F * Power(r, 20), 2);
}

Value AzimuthalScale(Value roughness) {
  const Value r = Clamp(roughness, 0.001F, 1);
  return (0.265F * r + 1.194F * r * r + 5.372F * Power(r, 22)) * std::sqrt(kPi / 8);
}

Value ColorScale(Value radial_roughness) {
  return Polynomial(radial_roughness, {5.969F, -0.215F, 2.532F, -10.73F, 5.574F, 0.245F});
}

Triple AbsorptionOfColor(const Triple& color, Value scale) {
  return Each([&](Value c) { return Power(Log(Max(c, 1e-20F)) / scale, 2); }, color);
}

Triple AbsorptionOfHair(const Call& call, Value variation, Value scale) {
  const std::string_view given_by = call.Option("parametrization");
  if (given_by == "ABSORPTION") return Positive(call.Vector("Absorption Coefficient"));
  if (given_by == "COLOR") return AbsorptionOfColor(call.Vector("Color"), scale);
  const Value share =
      call.Number("Melanin") * (1 + variation * Saturate(call.Number("Random Color")));
  const Triple eumelanin(0.506F, 0.841F, 1.653F);
  const Triple pheomelanin(0.343F, 0.733F, 1.924F);
  const Triple pigment = Blend(eumelanin, pheomelanin, call.Number("Melanin Redness"));
  return Positive(pigment * -Log(Max(1 - share, 1e-4F)) +
                  AbsorptionOfColor(call.Vector("Tint"), scale));
}

HairValues OlderHairOf(const Call& call) {
  const auto along = call.site.Read(Input::kStrand);
  const bool given = call.node.Input("Tangent").given;
  const Triple on_mesh = YUp(call.site.Edge(1));
  return {
      .base_color = Positive(call.Vector("Color")),
      .hair_tangent = given ? YUp(call.Vector("Tangent")) : Choose(along[3], along, on_mesh),
      .hair_kind = call.Option("component") == "Reflection" ? kHairReflection : kHairTransmission,
      .hair_along = Clamp(call.Number("RoughnessU"), 0.001F, 1),
      .hair_around = Clamp(call.Number("RoughnessV"), 0.001F, 1),
      .hair_tilt = call.Number("Offset") * (given ? 1 : along[3])};
}

}  // namespace

SubsurfaceValues SubsurfaceOf(const Call& call) {
  constexpr float kLeastRadius = 1e-8F;  // A channel with less is diffuse.
  const bool principled = call.node.Is("BsdfPrincipled");
  const std::string prefix = principled ? "Subsurface " : "";
  const Value weight = principled ? Saturate(call.Number("Subsurface Weight")) : 1;
  if (weight.Is(0)) return {};
  const std::string_view method = call.Option(principled ? "subsurface_method" : "falloff");
  const bool skin = method == "RANDOM_WALK_SKIN";
  const bool burley = method == "BURLEY";
  const Triple color = Each(Saturate, call.Vector(principled ? "Base Color" : "Color"));
  const Triple radius = call.Vector(prefix + "Radius") * call.Number(prefix + "Scale");
  const Value g = burley ? 0 : Clamp(call.Number(prefix + "Anisotropy"), 0, 0.9F);
  const Value ior =
      Clamp(principled && !skin ? IndexAtLevel(call) : call.Number(prefix + "IOR"), 1.01F, 3.8F);

  const auto extinction = [&](Value c, Value r) {
    Value free_path = r * (skin ? FreePathOverDiffusionLength(c, ior) : 0.25F / kPi);
    // The walk that has this profile: Christensen and Burley 2015, equation 6.
    if (burley) free_path = free_path * (1.9F - c + 3.5F * Power(c - 0.8F, 2));
    return 1 / (Max(free_path, 1e-12F) * (1 - g));
  };
  return {.subsurface = Each([&](Value r) { return weight * Less(kLeastRadius, r); }, radius),
          .subsurface_albedo = Each([&](Value c) { return SingleScatteringAlbedo(c, g); }, color),
          .subsurface_extinction = Each(extinction, color, radius),
          .subsurface_anisotropy = g,
          .entry_ior = ior,
          .entry_alpha = skin ? 1 : Power(Saturate(call.Number("Roughness")), principled ? 2 : 1),
          .entry_diffuse = burley ? 1.0F : (skin ? 0.5F : 0.0F)};
}

HairValues HairOf(const Call& call) {
  if (call.node.Is("BsdfHair")) return OlderHairOf(call);
  const Value random = call.node.Input("Random").given ? call.Number("Random")
                                                       : call.site.Read(Input::kStrand, 1)[3];
  const Value variation = 2 * random - 1;
  const Value roughening = 1 + variation * call.Number("Random Roughness");
  const Value roughness = call.Number("Roughness") * roughening;
  const Value radial = call.Number("Radial Roughness") * roughening;
  const Value scale = ColorScale(radial);
  const Triple absorption = AbsorptionOfHair(call, variation, scale);
  const Value uncoated = 1 - Saturate(call.Number("Coat"));
  return {.base_color = Each([&](Value a) { return Exp(-Sqrt(a) * scale); }, absorption),
          .hair_absorption = absorption,
          .hair_tangent = call.site.Read(Input::kStrand),
          .ior = Max(call.Number("IOR"), 1.0001F),
          .hair_kind = kPrincipledHair,
          .hair_along = LongitudinalVariance(roughness),
          .hair_first_along = LongitudinalVariance(Min(roughness, 1) * uncoated),
          .hair_around = AzimuthalScale(radial),
          .hair_tilt = call.Number("Offset")};
}

}  // namespace residua::shading
