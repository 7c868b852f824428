#include "core/render/guiding/guide.h"

#include <algorithm>

#include "core/render/lights.h"

namespace residua {

LightRows LightRowsOf(const Lights& lights) {
  // In SampleLight's order. A kind that is `wide` has parts that a region may see apart.
  struct Kind {
    float chance;
    bool wide;
  };
  constexpr size_t kMostSunsApart = 3;
  std::vector<Kind> kinds = {{lights.lamp_chance, true}};
  for (const Sun& sun : lights.suns) {
    if (kinds.size() <= kMostSunsApart) kinds.push_back({0, false});
    kinds.back().chance += sun.chance;
  }
  const float through_portals = lights.sky->portal_share();
  kinds.push_back({lights.sky_chance * through_portals, true});
  kinds.push_back({lights.sky_chance * (1 - through_portals), through_portals == 0});

  LightRows rows;
  for (const Kind& kind : kinds) rows.kinds = rows.kinds << 2 | (kind.chance > 0 ? 3 : 1);
  std::erase_if(kinds, [](const Kind& kind) { return !(kind.chance > 0); });
  if (kinds.empty()) kinds.push_back({1, true});
  if (std::ranges::none_of(kinds, &Kind::wide)) kinds[0].wide = true;
  auto wide = static_cast<int>(std::ranges::count(kinds, true, &Kind::wide));
  int spare = Warp::kSide - static_cast<int>(kinds.size());
  int row = 0;
  for (const Kind& kind : kinds) {
    const int more = kind.wide ? spare / wide-- : 0;
    spare -= more;
    for (int i = 0; i <= more; ++i, ++row) {
      rows.edges[row + 1] = rows.edges[row] + kind.chance / static_cast<float>(more + 1);
    }
  }
  for (float& edge : rows.edges) edge = std::min(edge, 1.0F);
  rows.edges.back() = 1;
  return rows;
}

}  // namespace residua
