#include "core/render/graph_inputs.h"

#include <bit>
#include <glm/geometric.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "core/render/batch.h"
#include "core/render/hash.h"
#include "core/render/strands.h"
#include "core/scene/tangents.h"

namespace residua {
namespace {

using shading::Input;

std::array<Vertex, 3> CornersFor(const Input& input, const Shape& shape, uint32_t triangle) {
  if (input.index == 0) return shape.Corners(triangle);
  const glm::uvec3 index = shape.triangles[triangle];
  const std::vector<Vertex>& points = shape.frame->undisplaced->points;
  return {points[index.x], points[index.y], points[index.z]};
}

// In double precision, since the square of a small triangle's area underflows.
glm::vec3 FrontOf(const Shape& shape, const std::array<Vertex, 3>& corners) {
  const glm::dvec3 across = glm::cross(glm::dvec3(corners[1].position - corners[0].position),
                                       glm::dvec3(corners[2].position - corners[0].position));
  const double length = glm::length(across);
  return length > 0 ? across * (shape.winding / length) : glm::dvec3(0, 1, 0);
}

glm::vec4 StrandInput(const Input& input, const Shape& shape, const ShapePoint& point) {
  if (shape.has_strands()) {
    return input.index == 0 ? glm::vec4(AxisAt(shape, point).tangent, 1)
                            : FactsOfStrand(shape, point);
  }
  if (input.index != 0) return glm::vec4(0);
  const auto corners = shape.Corners(point.triangle);
  return {corners[1].position - corners[0].position, 0};
}

glm::vec4 BlendedInput(const Input& input, const Shape& shape, const ShapePoint& point) {
  const auto [a, b, c] = AtCorners(input, shape, point.triangle);
  if (input.part != Input::kValue) return (input.part == Input::kEdge1 ? b : c) - a;
  const glm::vec4 value = a + point.u * (b - a) + point.v * (c - a);
  return input.source == Input::kPosition ? value + glm::vec4(shape.frame->origin, 0) : value;
}

}  // namespace

std::array<glm::vec4, 3> AtCorners(const Input& input, const Shape& shape, uint32_t triangle) {
  const glm::uvec3 index = shape.triangles[triangle];
  const auto each = [&](const auto& read) {
    return std::array<glm::vec4, 3>{read(index.x), read(index.y), read(index.z)};
  };
  const Mesh& mesh = *shape.mesh;
  if (input.source == Input::kAttribute) {
    if (input.index >= mesh.attributes.size() || mesh.attributes[input.index].empty()) return {};
    return each([&](uint32_t i) { return mesh.attributes[input.index][i]; });
  }
  if (input.source == Input::kObjectPosition) {
    return each([&](uint32_t i) { return glm::vec4(mesh.positions[i], 0); });
  }
  if (input.source == Input::kUv) {
    const auto& sets = shape.uv_sets();
    if (input.index >= sets.size() || sets[input.index].empty()) {
      return each([](uint32_t) { return glm::vec4(0, 1, 0, 0); });
    }
    if (input.index == 0)
      return each([&](uint32_t i) { return glm::vec4(shape.points[i].uv, 0, 0); });
    return each([&](uint32_t i) { return glm::vec4(sets[input.index][i], 0, 0); });
  }
  const std::array<Vertex, 3> corners = CornersFor(input, shape, triangle);
  const auto member = input.source == Input::kPosition ? &Vertex::position : &Vertex::normal;
  if (input.source == Input::kNormal && corners[0].normal == glm::vec3(0)) {
    return each([flat = glm::vec4(FrontOf(shape, corners), 0)](uint32_t) { return flat; });
  }
  return {{{corners[0].*member, 0}, {corners[1].*member, 0}, {corners[2].*member, 0}}};
}

uint32_t TraitsForEmission(uint32_t traits) { return (traits & kInView) != 0 ? traits : 0; }

glm::vec4 KindInput(Input::Source source, uint32_t traits) {
  const uint8_t kind = KindOf(traits);
  const bool bounced = kind != RayKind::kCamera && kind != RayKind::kShadow;
  const auto has = [&](RayTrait trait) { return bounced && (traits & trait) != 0; };
  if (kind == RayKind::kVolume) return {0, 0, 0, source == Input::kMoreKind};
  if (source == Input::kKind) {
    return {kind == RayKind::kCamera, kind == RayKind::kShadow, bounced && !has(kByGlossyLobe),
            has(kByGlossyLobe)};
  }
  return {has(kBySharpLobe), bounced && !has(kTransmitted), has(kTransmitted), 0};
}

glm::vec4 InputAt(const Input& input, const Shape& shape, const ShapePoint& point,
                  const GraphRay& ray) {
  const auto front = [&] {
    return shape.has_strands() ? ray.back : FrontOf(shape, shape.Corners(point.triangle));
  };
  if (shape.has_strands() && input == Input{Input::kNormal}) return {front(), 0};
  switch (input.source) {
    case Input::kBack:
      return {ray.back == glm::vec3(0) ? front() : ray.back, 0};
    case Input::kLength:
      return glm::vec4(ray.length);
    case Input::kSide:
      return glm::vec4(glm::dot(front(), ray.back) < 0 ? -1 : 1);
    case Input::kKind:
    case Input::kMoreKind:
      return KindInput(input.source, ray.traits);
    case Input::kWeights: {
      const uint32_t bits =
          Hash(std::bit_cast<uint32_t>(point.u), std::bit_cast<uint32_t>(point.v));
      return {point.u, point.v, ToUnit(Hash(bits, point.triangle)), 0};
    }
    case Input::kFlatNormal:
      return {front(), 0};
    case Input::kTangent:
      return HasUvSet(*shape.mesh, input.index) ? UvTangentAt(shape, point, input.index)
                                                : glm::vec4(0);
    case Input::kStrand:
      return StrandInput(input, shape, point);
    case Input::kToWorld:
    case Input::kToObject:
      return ColumnOf(input, *shape.frame);
    default:
      return BlendedInput(input, shape, point);
  }
}

glm::vec3 RunAt(const shading::Program& program, const Shape& shape, const ShapePoint& point,
                const GraphRay& ray) {
  const float* results = program.constants.data();
  if (!program.inputs.empty()) {
    thread_local std::vector<float> registers;
    if (registers.size() < program.registers) registers.resize(program.registers);
    for (size_t i = 0; i < program.inputs.size(); ++i) {
      const glm::vec4 values = InputAt(program.inputs[i], shape, point, ray);
      std::copy_n(glm::value_ptr(values), 4, &registers[4 * i]);
    }
    shading::Run(program, registers.data());
    results = registers.data();
  }
  glm::vec3 outputs(0);
  for (int i = 0; i < std::ssize(program.outputs); ++i) outputs[i] = results[program.outputs[i]];
  return outputs;
}

}  // namespace residua
