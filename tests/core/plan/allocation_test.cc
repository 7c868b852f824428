// The search, on made-up noise.

#include "core/plan/model/allocation.h"

#include <gtest/gtest.h>

#include <random>

#include "core/plan/model/trial.h"

namespace residua {
namespace {

constexpr float kSamples = 64;
constexpr CellGrid kGrid{160, 128, 4};

// A mover crosses the picture, and rests from `stop` on. Residuals are far quieter than plain
// paths.
std::vector<FrameNoise> RandomWindow(std::mt19937& random, size_t frames, size_t stop) {
  const auto around = [&](float value) {
    CellMap map(kGrid.cells());
    for (float& entry : map) entry = value * std::uniform_real_distribution(0.3F, 3.0F)(random);
    return map;
  };
  const CellMap one(kGrid.cells(), 1);
  std::vector<FrameNoise> window(frames);
  const CellMap plain = around(1);
  for (size_t f = 0; f < frames; ++f) {
    FrameNoise& frame = window[f];
    frame = {.weight = one,
             .sees_mover = CellMask(kGrid.cells()),
             .plain_error = Scaled(plain, 1 / kSamples),
             .unstratified = one};
    std::fill_n(&frame.sees_mover[7 * std::min(f, stop)], 30, 1);
    frame.goal = MeanOf(frame.plain_error, kGrid);
    frame.tile_goal = Scaled(Tiles(kGrid).MeansOf(frame.plain_error), 1.5F);
    frame.passes[kPlain] = {1, {{plain, {}, Scaled(one, 7)}}, CellMask(kGrid.cells(), 1)};
    for (const Measurement m : {kOnPlate, kLink}) {
      PassNoise& pass = frame.passes[m];
      pass = {1, {{around(m == kLink ? 0.01F : 0.03F), {}, Scaled(one, 9), Scaled(one, 0.125F)}}};
      for (size_t cell = 0; cell < kGrid.cells(); ++cell) {
        const bool ghost = m == kLink && f > 0 && window[f - 1].sees_mover[cell] != 0;
        const bool changes = m == kOnPlate || f <= stop;
        pass.usable.push_back(changes && (ghost || frame.sees_mover[cell] != 0) ? 0 : 1);
      }
    }
  }
  return window;
}

AllocationRules RandomRules(std::mt19937& random) {
  AllocationRules rules{.samples = kSamples, .both_ways = random() % 4 > 0};
  if (random() % 2 == 0) rules.plate_variance.assign(kGrid.cells(), 0.5F / kSamples);
  return rules;
}

TEST(Allocation, MeetsEveryGoalAndHoldsMoversWithWeightsThatSumToOne) {
  for (int seed = 0; seed < 8; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const size_t stop = random() % 8;
    const std::vector<FrameNoise> window = RandomWindow(random, 2 + random() % 9, stop);
    const std::vector<FrameEffort> efforts = Allocate(window, RandomRules(random), kGrid);
    for (size_t f = 0; f < window.size(); ++f) {
      EXPECT_LT(efforts[f].error, 1.05 * window[f].goal);
      const CellMap on_movers = Product(window[f].plain_error,
                                        {window[f].sees_mover.begin(), window[f].sees_mover.end()});
      EXPECT_LT(MeanOf(Product(on_movers, efforts[f].noise), kGrid),
                1.15 * MeanOf(on_movers, kGrid));
      for (size_t cell = 0; cell < kGrid.cells(); ++cell) {
        const auto& own = efforts[f].own;
        const float past = own[kPlain][cell] + own[kOnPlate][cell] + own[kLink][cell];
        ASSERT_NEAR(std::lerp(past, 1.0F, efforts[f].from_next[cell]), 1, 1e-5);
        if (window[f].sees_mover[cell] == 0 || f >= stop) continue;
        ASSERT_GE(efforts[f].passes[kPlain].paths[0][cell], kSamples);
      }
    }
  }
}

TEST(Allocation, NeverCostsMoreThanPlainFramesThoughThePlateLeavesNoRoom) {
  std::mt19937 random(2);
  const std::vector<FrameNoise> window = RandomWindow(random, 6, 6);
  for (const float plate : {1.3F, 1.6F, 1.7F, 3.0F, 100.0F}) {
    const AllocationRules rules{.samples = kSamples,
                                .plate_variance = CellMap(kGrid.cells(), plate / kSamples)};
    double rays = 0;
    for (const FrameEffort& frame : Allocate(window, rules, kGrid)) {
      for (const PassEffort& pass : frame.passes) rays += pass.rays;
      EXPECT_LT(frame.error, 1.05 * window[0].goal) << plate;
    }
    EXPECT_LE(rays, 1.001 * 6 * 7 * kSamples * kGrid.pixels()) << plate;
  }
}

TEST(Allocation, ATrialOnSomeCellsCostsWhatTheWholeSearchDoes) {
  std::mt19937 random(1);
  const std::vector<FrameNoise> window = RandomWindow(random, 8, 8);
  const AllocationRules rules{.samples = kSamples};
  double rays = 0;
  for (const FrameEffort& frame : Allocate(window, rules, kGrid)) {
    for (const PassEffort& pass : frame.passes) rays += pass.rays / 8;
  }
  const TrialCost trial = Try(window, rules, kGrid);
  EXPECT_NEAR((trial.plain_rays + trial.residual_rays) / rays, 1, 0.2);
}

}  // namespace
}  // namespace residua
