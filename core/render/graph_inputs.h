// Gives a graph's program what it asks of a point of a shape, and runs it there.
#pragma once

#include "core/render/graph/program.h"
#include "core/render/shape.h"

namespace residua {

// The ray for which a graph is run.
struct GraphRay {
  glm::vec3 back{0};  // Toward where it came from. Zero stands for straight onto the front.
  float length = 0;
  uint32_t traits = 0;
};

// Light sampling does not know by which lobe its light will leave. So to what a graph emits, every
// ray that it could stand in for is a diffuse one.
uint32_t TraitsForEmission(uint32_t traits);

// Input::kKind or Input::kMoreKind.
glm::vec4 KindInput(shading::Input::Source source, uint32_t traits);

// Input::kToWorld or Input::kToObject.
inline glm::vec4 ColumnOf(const shading::Input& input, const ObjectFrame& frame) {
  return {input.source == shading::Input::kToWorld ? frame.to_world[input.index]
                                                   : frame.to_object[input.index],
          frame.random};
}

// What is blended between a triangle's vertices. Positions are relative to the layout's origin.
std::array<glm::vec4, 3> AtCorners(const shading::Input& input, const Shape& shape,
                                   uint32_t triangle);

glm::vec4 InputAt(const shading::Input& input, const Shape& shape, const ShapePoint& point,
                  const GraphRay& ray);

// Its first outputs, of which there may be up to three.
glm::vec3 RunAt(const shading::Program& program, const Shape& shape, const ShapePoint& point,
                const GraphRay& ray = {});

}  // namespace residua
