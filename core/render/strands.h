// The curves of a shape that is hair, and points on them.
#pragma once

#include "core/render/shape.h"
#include "core/scene/pose.h"

namespace residua {

// Embree takes a ribbon's segment as this many straight pieces.
inline constexpr int kRibbonPieces = 4;

void AddControlPoints(const Strands& strands, const PosedMesh& posed, Vertices& vertices);

// A point of a strand's axis, in the world.
struct StrandPoint {
  glm::vec3 position;
  float radius;
  glm::vec3 tangent;  // Of unit length.
};
StrandPoint AxisAt(const Shape& shape, const ShapePoint& point);

// The v of a hit on a tube, from its normal there and the direction toward where the ray came from.
float AcrossTube(const Shape& shape, const ShapePoint& point, glm::vec3 normal, glm::vec3 back);

// It holds all of the segment.
Box BoxOfSegment(const Shape& shape, uint32_t segment);

// A strand's intercept, length, thickness and random number.
glm::vec4 FactsOfStrand(const Shape& shape, const ShapePoint& point);

}  // namespace residua
