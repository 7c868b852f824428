#include "core/render/graph_inputs.h"

#include <bit>
#include <glm/geometric.hpp>
#include <glm/gtc/type_ptr.hpp>

#include "core/render/batch.h"
#include "core/render/hash.h"
#include "core/scene/tangents.h"

namespace residua {
namespace {

using shading::Input;

template <typename T>
T PartOf(const T& a, const T& b, const T& c, Input::Part part, const ShapePoint& point) {
  if (part == Input::kValue) return a + point.u * (b - a) + point.v * (c - a);
  return (part == Input::kEdge1 ? b : c) - a;
}

template <typename T>
T PartOf(const std::vector<T>& values, const Shape& shape, Input::Part part,
         const ShapePoint& point) {
  const glm::uvec3 index = shape.triangles[point.triangle];
  return PartOf(values[index.x], values[index.y], values[index.z], part, point);
}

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

glm::vec3 NormalInput(const Input& input, const Shape& shape, const ShapePoint& point) {
  const auto corners = CornersFor(input, shape, point.triangle);
  const auto& [a, b, c] = corners;
  const glm::vec3 normal = PartOf(a.normal, b.normal, c.normal, input.part, point);
  return input.part == Input::kValue && normal == glm::vec3(0) ? FrontOf(shape, corners) : normal;
}

glm::vec4 BlendedInput(const Input& input, const Shape& shape, const ShapePoint& point) {
  const bool is_value = input.part == Input::kValue;
  switch (input.source) {
    case Input::kPosition: {
      const auto [a, b, c] = CornersFor(input, shape, point.triangle);
      const glm::vec3 part = PartOf(a.position, b.position, c.position, input.part, point);
      return {is_value ? part + shape.frame->origin : part, 0};
    }
    case Input::kNormal:
      return {NormalInput(input, shape, point), 0};
    case Input::kObjectPosition:
      return {PartOf(shape.mesh->positions, shape, input.part, point), 0};
    case Input::kUv:
      if (!HasUvSet(*shape.mesh, input.index)) return {0, is_value ? 1 : 0, 0, 0};
      return {PartOf(shape.uv_sets()[input.index], shape, input.part, point), 0, 0};
    default: {
      const auto& attributes = shape.mesh->attributes;
      if (input.index >= attributes.size() || attributes[input.index].empty()) return glm::vec4(0);
      return PartOf(attributes[input.index], shape, input.part, point);
    }
  }
}

}  // namespace

uint32_t TraitsForEmission(uint32_t traits) { return (traits & kInView) != 0 ? traits : 0; }

glm::vec4 KindInput(Input::Source source, uint32_t traits) {
  const uint8_t kind = KindOf(traits);
  const bool bounced = kind != RayKind::kCamera && kind != RayKind::kShadow;
  const auto has = [&](RayTrait trait) { return bounced && (traits & trait) != 0; };
  if (source == Input::kKind) {
    return {kind == RayKind::kCamera, kind == RayKind::kShadow, bounced && !has(kByGlossyLobe),
            has(kByGlossyLobe)};
  }
  return {has(kBySharpLobe), bounced && !has(kTransmitted), has(kTransmitted), 0};
}

glm::vec4 InputAt(const Input& input, const Shape& shape, const ShapePoint& point,
                  const GraphRay& ray) {
  const auto front = [&] { return FrontOf(shape, shape.Corners(point.triangle)); };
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
    case Input::kToWorld:
      return {shape.frame->to_world[input.index], shape.frame->random};
    case Input::kToObject:
      return {shape.frame->to_object[input.index], 0};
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
