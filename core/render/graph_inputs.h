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

glm::vec4 InputAt(const shading::Input& input, const Shape& shape, const ShapePoint& point,
                  const GraphRay& ray);

// Its first outputs, of which there may be up to three.
glm::vec3 RunAt(const shading::Program& program, const Shape& shape, const ShapePoint& point,
                const GraphRay& ray = {});

}  // namespace residua
