// Which media a ray runs through. No path remembers what it has entered: each ray is asked anew, so
// a camera or a fork may start anywhere, and media may overlap in any way.
//
// A ray is inside a mesh after it has entered by a front face, and before it leaves by a back face.
#pragma once

#include "core/render/bvh.h"
#include "core/render/volumes/medium.h"

namespace residua {

struct Span {
  const Medium* medium;
  float from, to;
};

// The media among some BVHs, and the world's if there is one.
struct Media {
  const BvhList& bvhs;
  const Medium* of_world = nullptr;
};

// Appends those of ray `i` up to `length`, but for the media that are hidden from it.
void FindSpans(const Media& media, const Rays& rays, int i, float length, std::vector<Span>& spans);

// To the first medium, hidden or not, within `length`. It is infinite if there is none.
float DistanceToMedium(const BvhList& bvhs, const Rays& rays, int i, float length);

}  // namespace residua
