// Whether a ray stops at a point that it meets: by what the ray is, by alpha, and at panes.
//
// A *pane* is glass that light crosses in a straight line, so that lights can be sampled through
// it. For a ray in view it is a surface like any other. Any other ray passes it with a chance p,
// and is weighted by T / p, where T is the share of light that goes straight through. If it stops,
// it is weighted by 1 / (1 - p), and scatters by the rest of the BSDF. A passing ray makes no
// vertex.
#pragma once

#include "core/render/shape.h"

namespace residua {

struct RayAtSurface {
  glm::vec3 direction;
  uint32_t seed;
  uint32_t traits;
};

// Whether every ray stops at every point.
bool StopsAll(const Shape& shape);

// Whether the shape's visibility lets the ray through.
bool IsHidden(const Visibility& visibility, uint32_t traits);

// The choice is a hash, so a hit that is reported twice is decided once.
bool Stops(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray);

// The chance that a ray in view stops at a point of a card.
float CardCoverage(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray);

// Whether a pane can give a ray that passes it by chance any other weight than one.
bool Tints(const Shape& shape);
// For a ray that is not in view: its weight for having passed the point, and for stopping there.
glm::vec3 PassWeight(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray);
float StopWeight(const Shape& shape, const ShapePoint& point, const RayAtSurface& ray);

}  // namespace residua
