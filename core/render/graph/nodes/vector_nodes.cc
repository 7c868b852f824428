// Nodes that reckon with vectors.
#include "core/render/graph/compiler.h"

namespace residua::shading {
namespace {

// Rodrigues's formula, about a unit axis.
Triple Rotate(const Triple& v, const Triple& axis, Value angle) {
  return v * Cos(angle) + Cross(axis, v) * Sin(angle) + axis * (Dot(axis, v) * (1 - Cos(angle)));
}

// About X, then Y, then Z.
Matrix EulerRotation(const Triple& angles) {
  const auto cosine = [](Value angle) { return angle.Is(0) ? 1 : Cos(angle); };
  const Triple c = Each(cosine, angles);
  const Triple s = Each(Sin, angles);
  const Matrix about_y{{c.y, 0, -s.y}, {0, 1, 0}, {s.y, 0, c.y}};
  const Matrix about_z{{c.z, s.z, 0}, {-s.z, c.z, 0}, {0, 0, 1}};
  const auto rest = [&](const Triple& column) { return about_z * (about_y * column); };
  return {rest({1, 0, 0}), rest({0, c.x, s.x}), rest({0, -s.x, c.x})};
}

Triple Refract(const Triple& incident, const Triple& normal, Value eta) {
  const Value cosine = Dot(normal, incident);
  const Value beyond2 = 1 - eta * eta * (1 - cosine * cosine);
  return Choose(Less(beyond2, 0), 0, incident * eta - normal * (eta * cosine + Sqrt(beyond2)));
}

Outputs VectorMathNode(const Call& call) {
  const std::string_view operation = call.Option("operation");
  const auto is = [&](std::string_view name) { return operation == name; };
  const Triple a = call.Vector("Vector");
  const Triple b = call.Vector("Vector_001");
  const Triple c = call.Vector("Vector_002");
  if (is("DOT_PRODUCT")) return {0, Dot(a, b)};
  if (is("DISTANCE")) return {0, Length(a - b)};
  if (is("LENGTH")) return {0, Length(a)};
  if (is("CROSS_PRODUCT")) return {Cross(a, b), 0};
  if (is("PROJECT")) return {b * (Dot(a, b) / Dot(b, b)), 0};
  if (is("REFLECT")) return {a - b * (2 * Dot(a, b) / Dot(b, b)), 0};
  if (is("REFRACT")) return {Refract(a, Normalize(b), call.Number("Scale")), 0};
  if (is("FACEFORWARD")) return {Choose(Less(Dot(c, b), 0), a, -a), 0};
  if (is("SCALE")) return {a * call.Number("Scale"), 0};
  if (is("NORMALIZE")) return {Normalize(a), 0};
  return {Each([&](auto... each) { return Arithmetic(operation, each...); }, a, b, c), 0};
}

Outputs MappingNode(const Call& call) {
  const std::string_view type = call.Option("vector_type");
  const Triple v = call.Vector("Vector");
  const Triple scale = call.Vector("Scale");
  const Matrix rotation = EulerRotation(call.Vector("Rotation"));
  if (type == "TEXTURE") return {(rotation.Transposed() * (v - call.Vector("Location"))) / scale};
  if (type == "NORMAL") return {Normalize(rotation * (v / scale))};
  return {rotation * (v * scale) + (type == "POINT" ? call.Vector("Location") : 0)};
}

Outputs VectorRotateNode(const Call& call) {
  const Triple centre = call.Vector("Center");
  const Triple arm = call.Vector("Vector") - centre;
  if (call.Option("rotation_type") == "EULER_XYZ") {
    const Matrix rotation = EulerRotation(call.Vector("Rotation"));
    return {centre + (call.Flag("invert") ? rotation.Transposed() : rotation) * arm};
  }
  const std::array<Triple, 4> axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}, call.Vector("Axis")}};
  const Triple& axis = axes[call.Choice("rotation_type", {"X_AXIS", "Y_AXIS", "Z_AXIS"})];
  const Value angle = call.Number("Angle") * (call.Flag("invert") ? -1.0F : 1.0F);
  return {centre + Choose(Length(axis), Rotate(arm, Normalize(axis), angle), arm)};
}

// Between the world and the object.
Outputs VectorTransformNode(const Call& call) {
  const Site& site = call.site;
  const Triple v = call.Vector("Vector");
  const bool to_world = call.Option("convert_to") == "WORLD";
  if (call.Option("vector_type") == "NORMAL") {
    return {to_world ? site.NormalToWorld(v) : site.NormalToObject(v)};
  }
  const Triple shift = call.Option("vector_type") == "POINT" ? site.Location() : 0;
  return {to_world ? site.ToWorld() * v + shift : site.ToObject() * (v - shift)};
}

// A point through the table's 4x4 matrix, divided by its fourth coordinate.
Outputs MatrixNode(const Call& call) {
  const Triple v = call.Vector("Vector");
  const auto row = [&](int i) {
    return Dot(glm::vec3(call.node.table[i]), v) + call.node.table[i].w;
  };
  return {Triple(row(0), row(1), row(2)) / row(3)};
}

}  // namespace

NodeFunctions VectorNodes() {
  return {
      {"VectorMath", VectorMathNode},
      {"Mapping", MappingNode},
      {"VectorRotate", VectorRotateNode},
      {"VectorTransform", VectorTransformNode},
      {"Matrix", MatrixNode},
      {"SeparateXYZ",
       [](const Call& call) -> Outputs {
         const Triple v = call.Vector("Vector");
         return {v.x, v.y, v.z};
       }},
      {"CombineXYZ",
       [](const Call& call) -> Outputs {
         return {Triple(call.Number("X"), call.Number("Y"), call.Number("Z"))};
       }},
  };
}

}  // namespace residua::shading
