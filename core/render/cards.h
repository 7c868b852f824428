// A *card* is a surface that only emits and lets light through, as a sprite with soft edges does.
//
// A ray stops at one by the chance of its coverage, as at any surface, and that is all the noise
// that such a picture has. So the camera's rays of plain path tracing pass every card instead, and
// take the expected value. With coverages a_k from the nearest on, and L from behind them all:
//   sum_k a_k E_k prod_{j<k} (1 - a_j)  +  L prod_j (1 - a_j)
#pragma once

#include <vector>

#include "core/render/bvh.h"

namespace residua {

inline bool IsCard(const Shape& shape) {
  return shape.material->graph && shape.material->graph->is_card;
}

struct CardHit {
  GlassCrossing where;
  float share;  // The chance that the ray stops here.
};

// Those before the hit of ray `i`, nearest first. Returns the chance that it passes them all.
float FindCards(const BvhList& bvhs, const Rays& rays, const Hits& hits, int i,
                std::vector<CardHit>& cards);

}  // namespace residua
