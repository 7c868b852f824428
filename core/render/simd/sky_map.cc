#include <tbb/parallel_for.h>

#include "core/render/simd/graph_points.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Each pixel is the mean of a square grid of `samples` a side. The width is a multiple of any
// packet's.
void DrawSky(const shading::Glow& glow, int samples, Environment& map) {
  const auto width = static_cast<float>(map.width * samples);
  const auto height = static_cast<float>(map.height * samples);
  tbb::parallel_for(0, map.height, [&](int row) HWY_ATTR {
    for (int y = row * samples; y < (row + 1) * samples; ++y) {
      const float down = kPi * (static_cast<float>(y) + 0.5F) / height;
      const float radius = std::sin(down);
      const float up = std::cos(down);
      for (int x = 0; x < map.width * samples; x += kLanes) {
        const Float around = (ToFloat(LaneNumbers(x)) + 0.5F) * (2 * kPi / width) - kPi;
        const Vec3 direction{Cos(around) * radius, up, Sin(around) * radius};
        const PerLane3 light = Spill(GlowAlong(glow, -direction, kInfinity, Grey(0.0F), 0U));
        for (int lane = 0; lane < kLanes; ++lane) {
          map.map[static_cast<size_t>(row) * map.width + (x + lane) / samples] +=
              light.Get(lane) / static_cast<float>(samples * samples);
        }
      }
    }
  });
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
