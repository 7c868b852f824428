#include "core/render/graph_sky.h"

#include "core/render/dispatch.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void DrawSky(const shading::Glow& glow, int samples, Environment& map))

std::unique_ptr<Sky> MakeGraphSky(const Scene& scene, const SharedGraph& world) {
  constexpr int kUsualWidth = 256;
  constexpr int kMostWidth = 1024;
  constexpr int kMostSamples = 4;
  // The share of the samples that go everywhere, since the map may miss a star.
  constexpr float kEvenShare = 0.02F;
  auto glow = std::make_shared<const shading::Glow>(scene, world);
  auto map = std::make_shared<Environment>();
  if (glow->is_constant()) {
    map->color = glow->constant();
    return std::make_unique<Sky>(std::move(map), nullptr);
  }
  // A sky that only asks the kind of ray is even.
  if (!glow->program.Reads(shading::Input::kBack)) {
    Environment strip{.width = 16, .height = 1, .map = std::vector(16, glm::vec3(0))};
    RESIDUA_BEST_BUILD(DrawSky)(*glow, 1, strip);
    map->color = strip.map[0];
    return std::make_unique<Sky>(std::move(map), std::move(glow));
  }

  int finest = 2 * kUsualWidth;
  for (const shading::Settings& settings : glow->program.settings) {
    if (settings.image != nullptr) finest = std::max(finest, settings.image->width);
  }
  map->color = glm::vec3(1);
  map->width = finest >= kMostWidth ? kMostWidth : kUsualWidth;
  map->height = map->width / 2;
  map->map.assign(static_cast<size_t>(map->width) * map->height, glm::vec3(0));
  RESIDUA_BEST_BUILD(DrawSky)(*glow, std::min((finest - 1) / map->width + 1, kMostSamples), *map);
  glm::dvec3 sum(0);
  for (const glm::vec3& pixel : map->map) sum += pixel;
  const glm::vec3 floor = kEvenShare * glm::vec3(sum / static_cast<double>(map->map.size()));
  for (glm::vec3& pixel : map->map) pixel += floor;
  return std::make_unique<Sky>(std::move(map), std::move(glow));
}

}  // namespace residua
