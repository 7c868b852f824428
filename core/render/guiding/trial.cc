#include "core/render/guiding/trial.h"

#include <glm/geometric.hpp>

#include "core/render/dispatch.h"
#include "core/render/guiding/constants.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void TraceTrial(const World& world, const View& view,
                                            std::span<const PixelSample> samples,
                                            std::span<Tally> tallies))

namespace {

constexpr uint32_t kRun = guiding::kTrialRun;
constexpr uint32_t kTrialSeed = ~0U;

struct Score {
  double error = 0;
  double rays = 0;
};

// Without the guide, and with it.
using Scores = std::array<Score, 2>;

// Each pixel gets two runs on each side, whose difference shows that side's error.
void ScoreBatch(const World& guided, const View& view, std::span<const PixelSample> pixels,
                Scores& scores) {
  std::vector<PixelSample> samples(pixels.size());
  for (uint32_t i = 0; i < samples.size(); ++i) {
    const PixelSample& pixel = pixels[i / (2 * kRun)];
    samples[i] = {pixel.x, pixel.y, Hash(pixel.sequence, i / kRun), i % kRun};
  }
  World unguided = guided;
  unguided.SetGuide(nullptr);
  std::array<std::vector<glm::dvec3>, 2> means;
  for (size_t side = 0; side < means.size(); ++side) {
    std::vector<Tally> tallies(samples.size());
    RESIDUA_BEST_BUILD(TraceTrial)(side == 0 ? unguided : guided, view, samples, tallies);
    means[side].resize(samples.size() / kRun, glm::dvec3(0));
    for (size_t i = 0; i < tallies.size(); ++i) {
      means[side][i / kRun] += glm::dvec3(tallies[i].light) / double{kRun};
      scores[side].rays += tallies[i].rays;
    }
  }
  for (size_t run = 0; run < means[0].size(); run += 2) {
    const glm::dvec3 pixel =
        (means[0][run] + means[0][run + 1] + means[1][run] + means[1][run + 1]) / 4.0;
    for (size_t side = 0; side < means.size(); ++side) {
      const glm::dvec3 gap = means[side][run] - means[side][run + 1];
      scores[side].error += glm::dot(gap, gap / (pixel * pixel + double{kRelMseDarkness}));
    }
  }
}

}  // namespace

double GainOfGuide(std::span<const Lesson> lessons, double paths) {
  Scores all;
  TraceLessons<Scores>(lessons, kTrialSeed, paths, ScoreBatch, [&](const Scores& more) {
    for (size_t side = 0; side < all.size(); ++side) {
      all[side].error += more[side].error;
      all[side].rays += more[side].rays;
    }
  });
  const double ray_cost = std::ranges::any_of(lessons[0].world.bvhs, &Bvh::has_tree)
                              ? guiding::kGuidedRayCost
                              : guiding::kGuidedListedRayCost;
  return all[0].error * all[0].rays / (all[1].error * all[1].rays * ray_cost);
}

}  // namespace residua
