// Nodes that tell of the point, its object and the ray.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

Outputs AttributeNode(const Call& call) {
  const std::array<Value, 4> values = call.site.Attribute(call.Index("Number"));
  return {values, values, Mean(values), values[3]};
}

Outputs GridNode(const Call& call) {
  const Triple values = call.site.Read(Input::kGrid, call.Index("Number"));
  return {values, values, Mean(values)};
}

Outputs HairInfoNode(const Call& call) {
  const auto along = call.site.Read(Input::kStrand);
  const auto [intercept, length, thickness, random] = call.site.Read(Input::kStrand, 1);
  const Triple tangent = ZUp(along);
  const Triple back = call.site.Incoming();
  const Triple facing = Normalize(back - tangent * Dot(tangent, back));
  return {along[3], intercept, length, thickness, facing * along[3], random};
}

Outputs TexCoordNode(const Call& call) {
  const Site& site = call.site;
  const Triple normal = site.is_shifted() ? site.SmoothNormal() * site.Side() : site.Normal();
  const Triple back = site.Incoming();
  return {site.ObjectPosition(), site.NormalToObject(normal),
          site.on_surface() ? normal * (2 * Dot(normal, back)) - back : back};
}

Outputs GeometryNode(const Call& call) {
  const Site& site = call.site;
  return {site.Position(), site.Normal(),     site.TrueNormal(),
          site.Incoming(), site.Parametric(), Less(site.Side(), 0)};
}

// Fresnel's equations for unpolarized light, with g^2 = eta^2 - 1 + c^2 (Cook and Torrance 1982):
//   F = 1/2 ((g - c) / (g + c))^2 (1 + ((c (g + c) - 1) / (c (g - c) + 1))^2)
Value Reflectance(const Call& call, Value eta_at_front) {
  const Value eta = Select(Less(call.site.Side(), 0), 1 / eta_at_front, eta_at_front);
  const Value c = Abs(Dot(call.site.Incoming(), call.Normal()));
  const Value g = Sqrt(eta * eta - 1 + c * c);
  const Value a = (g - c) / (g + c);
  const Value b = (c * (g + c) - 1) / (c * (g - c) + 1);
  return Select(g, 0.5F * a * a * (1 + b * b), 1);
}

Outputs LayerWeightNode(const Call& call) {
  const Value blend = call.Number("Blend");
  const Value bias = Clamp(blend, 0, 1 - 1e-5F);
  const Value exponent = Select(Less(bias, 0.5F), 2 * bias, 0.5F / (1 - bias));
  return {Reflectance(call, 1 / Max(1 - blend, 1e-5F)),
          1 - Power(Abs(Dot(call.site.Incoming(), call.Normal())), exponent)};
}

Outputs LightPathNode(const Call& call) {
  const auto [camera, shadow, diffuse, glossy] = call.site.Read(Input::kKind);
  const auto [singular, reflection, transmission, volume] = call.site.Read(Input::kMoreKind);
  return {camera,     shadow,     diffuse,      glossy,
          singular,   reflection, transmission, call.site.RayLength(),
          1 - camera, volume};
}

// It undoes some of the inverse square. Light from infinitely far away has none.
Outputs LightFalloffNode(const Call& call) {
  const Value strength = call.Number("Strength");
  const Value smooth = Max(call.Number("Smooth"), 0);
  const Value is_near = Less(call.site.RayLength(), 1e18F);
  const Value length = Select(is_near, call.site.RayLength(), 1);
  const Value damped =
      strength * Select(smooth * is_near, length * length / (smooth + length * length), 1);
  return {damped, damped * length, damped * length * length};
}

// A vertex's weight is the distance from the opposite edge, times its length, over twice the area.
Outputs WireframeNode(const Call& call) {
  const Triple first = call.site.Edge(0);
  const Triple second = call.site.Edge(1);
  const Triple at = call.site.Parametric();
  const Value least = Min(at.x / Length(second - first),
                          Min(at.y / Length(second), (1 - at.x - at.y) / Length(first)));
  return {Less(least * Length(Cross(first, second)), 0.5F * call.Number("Size"))};
}

}  // namespace

NodeFunctions InputNodes() {
  return {
      {"Value", [](const Call& call) -> Outputs { return {call.Number("Value")}; }},
      {"RGB", [](const Call& call) -> Outputs { return {call.Vector("Color")}; }},
      {"Vector", [](const Call& call) -> Outputs { return {call.Vector("Vector")}; }},
      {"UVMap", [](const Call& call) -> Outputs { return {call.site.Uv(call.Index("Set"))}; }},
      {"Attribute", AttributeNode},
      {"Grid", GridNode},
      {"HairInfo", HairInfoNode},
      {"TexCoord", TexCoordNode},
      {"Geometry", GeometryNode},
      {"ObjectInfo",
       [](const Call& call) -> Outputs {
         return {call.site.Location(), call.site.Read(Input::kToWorld, 3)[3]};
       }},
      {"Fresnel",
       [](const Call& call) -> Outputs {
         return {Reflectance(call, Max(call.Number("IOR"), 1e-5F))};
       }},
      {"LayerWeight", LayerWeightNode},
      {"LightPath", LightPathNode},
      {"LightFalloff", LightFalloffNode},
      {"Wireframe", WireframeNode},
  };
}

}  // namespace residua::shading
