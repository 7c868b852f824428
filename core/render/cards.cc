#include "core/render/cards.h"

#include <algorithm>

#include "core/render/stopping.h"

namespace residua {

float FindCards(const BvhList& bvhs, const Rays& rays, const Hits& hits, int i,
                std::vector<CardHit>& cards) {
  cards.clear();
  const RayAtSurface ray{rays.direction.Get(i), rays.seed[i], rays.traits[i]};
  for (const auto& bvh : bvhs) {
    if (!bvh->has_cards()) continue;
    for (const GlassCrossing& crossing :
         bvh->CrossGlass(rays.origin.Get(i), ray.direction, hits.distance[i])) {
      if (!IsCard(*crossing.shape)) continue;
      const float coverage = CardCoverage(*crossing.shape, crossing.point, ray);
      if (coverage > 0) cards.push_back({crossing, coverage});
    }
  }
  std::ranges::stable_sort(cards, {}, [](const CardHit& card) { return card.where.distance; });
  float passes = 1;
  for (CardHit& card : cards) {
    card.share *= passes;
    passes -= card.share;
  }
  return passes;
}

}  // namespace residua
