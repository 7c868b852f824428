#include "core/plan/model/smoother.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cmath>

namespace residua {
namespace {

// A frame as a sum of the measurements, with the plate last.
using Recipe = std::vector<double>;

// Follows the merges that the planner makes from the weights.
std::vector<Recipe> RecipesOf(const std::vector<SmoothedFrame<double>>& frames) {
  const size_t plate = frames.size() * kMeasurements;
  std::vector<Recipe> recipes(frames.size(), Recipe(plate + 1));
  for (size_t f = 0; f < frames.size(); ++f) {
    for (size_t i = 0; i <= plate && f > 0; ++i)
      recipes[f][i] = frames[f].own[kLink] * recipes[f - 1][i];
    for (int m = 0; m < kMeasurements; ++m) recipes[f][f * kMeasurements + m] += frames[f].own[m];
    recipes[f][plate] += frames[f].own[kOnPlate];
  }
  for (size_t f = frames.size() - 1; f-- > 0;) {
    for (size_t i = 0; i <= plate; ++i) {
      recipes[f][i] = std::lerp(recipes[f][i], recipes[f + 1][i], frames[f].from_next);
    }
    recipes[f][(f + 1) * kMeasurements + kLink] -= frames[f].from_next;
  }
  return recipes;
}

bool Near(double a, double b) { return std::abs(a - b) <= 1e-9 * (1 + std::abs(a)); }

TEST(Smoother, IsUnbiasedAndKnowsItsVarianceAndSensitivities) {
  EXPECT_TRUE(rc::check([](bool both_ways) {
    const auto amount = rc::gen::element(0.0, 0.01, 0.7, 3.0, 500.0);
    std::vector<SmoothedFrame<double>> frames(*rc::gen::inRange(1, 9));
    for (auto& frame : frames) frame = {{*amount, *amount, *amount}, *amount};
    frames[0].precision[kLink] = 0;
    const double plate_variance = *amount;
    KalmanSmooth<double>(frames, plate_variance, both_ways);
    RC_PRE(std::ranges::all_of(frames, [](const auto& f) { return std::isfinite(f.variance); }));

    // Any true values will do.
    const auto truth = [](size_t f) { return std::sin(static_cast<double>(f)); };
    constexpr double kPlate = 5;
    const std::vector<Recipe> recipes = RecipesOf(frames);
    Recipe sensitivity(recipes[0].size());
    for (size_t f = 0; f < frames.size(); ++f) {
      double mean = recipes[f].back() * kPlate;
      double variance = std::pow(recipes[f].back(), 2) * plate_variance;
      for (size_t i = 0; i + 1 < recipes[f].size(); ++i) {
        const size_t g = i / kMeasurements;
        const ByMeasurement<double> exact = {truth(g), truth(g) - kPlate, truth(g) - truth(g - 1)};
        const double weight = recipes[f][i];
        mean += weight * exact[i % kMeasurements];
        if (weight != 0) variance += weight * weight / frames[g].precision[i % kMeasurements];
        sensitivity[i] += frames[f].multiplier * weight * weight;
      }
      RC_ASSERT(Near(mean, truth(f)));
      RC_ASSERT(Near(variance, frames[f].variance));
    }
    for (size_t i = 0; i + 1 < sensitivity.size(); ++i) {
      RC_ASSERT(Near(sensitivity[i], frames[i / kMeasurements].sensitivity[i % kMeasurements]));
    }
  }));
}

TEST(Smoother, GivesEachCellOfAPacketWhatItGivesThatCellAlone) {
  EXPECT_TRUE(rc::check([](bool both_ways) {
    const auto amount = rc::gen::element(0.0F, 1e-3F, 0.7F, 3.0F, 1e12F);
    const int count = *rc::gen::inRange(1, kLongestWindow + 1);
    const int lane = *rc::gen::inRange<int>(0, packet::kCells);
    std::vector<SmoothedFrame<double>> alone(count);
    std::vector<SmoothedFrame<packet::Floats>> together(count);
    for (int f = 0; f < count; ++f) {
      for (int m = 0; m < (f > 0 ? kMeasurements : kLink); ++m) {
        together[f].precision[m] = packet::Floats{*amount, *amount, *amount, *amount};
        alone[f].precision[m] = together[f].precision[m][lane];
      }
      alone[f].multiplier = together[f].multiplier[lane] = 2;
    }
    KalmanSmooth<double>(alone, 0.25, both_ways);
    KalmanSmooth<packet::Floats>(together, packet::Broadcast(0.25F), both_ways);
    const auto agree = [](double a, float b) {
      return a == b || std::abs(a - b) <= 1e-4 * a + 1e-30;
    };
    for (int f = 0; f < count; ++f) {
      RC_ASSERT(agree(alone[f].variance, together[f].variance[lane]));
      RC_ASSERT(agree(alone[f].from_next, together[f].from_next[lane]));
      for (int m = 0; m < kMeasurements; ++m) {
        RC_ASSERT(agree(alone[f].own[m], together[f].own[m][lane]));
        RC_ASSERT(agree(alone[f].sensitivity[m], together[f].sensitivity[m][lane]));
      }
    }
  }));
}

TEST(Smoother, AChainPilesUpNoiseAndAFrameWithNothingHasNoEstimate) {
  std::vector<SmoothedFrame<double>> frames = {{{1, 0, 0}}, {{0, 0, 4}}, {{0, 0, 2}}, {{0, 0, 0}}};
  KalmanSmooth<double>(frames, 0, false);
  EXPECT_DOUBLE_EQ(frames[2].variance, 1.75);
  EXPECT_TRUE(std::isinf(frames[3].variance));
}

}  // namespace
}  // namespace residua
