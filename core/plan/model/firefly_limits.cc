#include "core/plan/model/firefly_limits.h"

#include <cmath>

namespace residua {

// At k standard deviations of the pass, at most one pixel in k^2 has a firefly, which bounds the
// cost. Powers of two keep the map small.
CellMap FireflyLimits(const FrameNoise& frame, const PassNoise& pass, const PassEffort& effort) {
  CellMap limits(frame.weight.size());
  for (size_t cell = 0; cell < limits.size(); ++cell) {
    if (effort.used[cell] == 0) continue;
    float variance = 0;
    for (size_t t = 0; t < effort.paths.size(); ++t) {
      const TechniqueNoise& technique = pass.techniques[t];
      const float paths = effort.paths[t][static_cast<int>(t) < pass.from_camera ? cell : 0];
      variance += technique.variance[cell] / paths;
      if (paths < 1 && !technique.squared_mean.empty()) {
        variance += technique.squared_mean[cell] * (1 / paths - 1);
      }
    }
    variance = std::max(variance, static_cast<float>(frame.goal) / frame.weight[cell]);
    int exponent = 0;
    std::frexp(tuning::kFireflyDeviations * std::sqrt(variance), &exponent);
    limits[cell] = std::ldexp(1.0F, exponent);
  }
  return limits;
}

}  // namespace residua
