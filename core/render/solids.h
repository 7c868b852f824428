// Solids within solids. Where several hold a point, it belongs to the one of the least volume.
//
// The solids on the two sides of a surface are looked up at each hit. So no path carries a stack of
// what it has entered, and walks in both directions agree.
#pragma once

#include "core/render/world.h"

namespace residua {

// World::nests.
std::vector<bool> FindNestingSolids(std::span<const Shape* const> shapes);

// Whether a solid of the first BVHs may touch one of the second.
bool SolidsMayTouch(const BvhList& some, const BvhList& others);

// Changes the parameters at a point of a solid into those between the media on its two sides.
void Nest(const World& world, const Shape& shape, const ShapePoint& point, BsdfParams& params);

}  // namespace residua
