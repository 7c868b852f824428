#include "core/residual/fallback.h"

#include "core/render/hash.h"

namespace residua {
namespace {

class FallbackEstimator : public Estimator {
 public:
  explicit FallbackEstimator(const Subject& subject)
      : subject_(subject),
        correlated_(
            MakeEstimator({.estimator = v1::ESTIMATOR_CORRELATED, .change = subject.change})) {}

  void TraceFromCamera(int technique, std::span<const PixelSample> samples,
                       std::span<Tally> tallies) override {
    if (technique == kPrefix) correlated_->TraceFromCamera(0, samples, tallies);
  }

  double TraceSplats(int technique, PathRange paths, std::vector<Splat>& splats) override {
    if (subject_.estimator != v1::ESTIMATOR_DYNAMIC_PATHS || technique != kPathTracing) return 0;
    const CellGrid& grid = subject_.effort->grid;
    std::vector<PixelSample> samples(paths.count);
    for (uint32_t i = 0; i < paths.count; ++i) {
      const uint32_t sequence = Hash(paths.sequence, paths.first + i);
      const auto among = [&](uint32_t axis, uint64_t count) {
        return static_cast<uint16_t>(Hash(sequence, axis) * count >> 32);
      };
      samples[i] = {among(0, grid.width), among(1, grid.height), sequence};
    }
    std::vector<Tally> tallies(paths.count);
    correlated_->TraceFromCamera(0, samples, tallies);
    const auto weight =
        static_cast<float>(static_cast<double>(grid.pixels()) / subject_.effort->paths[technique]);
    double rays = 0;
    for (uint32_t i = 0; i < paths.count; ++i) {
      rays += tallies[i].rays;
      if (tallies[i].light == glm::vec3(0)) continue;
      const auto pixel = static_cast<uint32_t>(samples[i].y * grid.width + samples[i].x);
      splats.push_back({pixel, tallies[i].light * weight});
      if (!subject_.technique_layers) continue;
      for (const uint32_t layer : {UnweightedLayer(kPathTracing), WeightedLayer(kPathTracing)}) {
        splats.push_back({pixel, tallies[i].light * weight, layer});
      }
    }
    return rays;
  }

 private:
  const Subject& subject_;
  std::unique_ptr<Estimator> correlated_;
};

}  // namespace

std::unique_ptr<Estimator> MakeFallbackEstimator(const Subject& subject) {
  return std::make_unique<FallbackEstimator>(subject);
}

}  // namespace residua
