#include "core/render/simd/sampler.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>

#include "core/render/distribution.h"
#include "core/render/simd/camera.h"
#include "core/render/strata.h"

namespace residua::HWY_NAMESPACE {
namespace {

TEST(Sampler, EveryPowerOfTwoOfSamplesHasOneInEachStripe) {
  EXPECT_TRUE(rc::check([](uint32_t sequence) {
    const int bits = *rc::gen::inRange(1, 9);
    const auto depth = *rc::gen::inRange(0U, kLatticeDepths);
    const auto purpose = *rc::gen::element(Purpose::kBsdf, Purpose::kLight);
    std::set<uint32_t> columns;
    std::set<uint32_t> rows;
    for (uint32_t sample = 0; sample < 1U << bits; ++sample) {
      const Bits2 point = Sampler::For(sequence, sample).PairBits(depth, purpose);
      columns.insert(Spill(point.x)[0] >> (32 - bits));
      rows.insert(Spill(point.y)[0] >> (32 - bits));
    }
    RC_ASSERT(columns.size() + rows.size() == size_t{2} << bits);
  }));
}

TEST(Strata, APixelsSamplesFallInEveryStripe) {
  EXPECT_TRUE(rc::check([](uint32_t pixel, uint32_t key) {
    std::set<uint32_t> stripes;
    for (uint32_t i = 0; i < 64; ++i) stripes.insert(Stratified(pixel ^ i, key) >> 26);
    RC_ASSERT(stripes.size() == 64U);
  }));
}

// Chance alone would leave a variance of (1/4) (3/4) / 256 in the share that passes two half veils.
TEST(Strata, TwoSurfacesChooseIndependentlyWithinAPixel) {
  constexpr uint32_t kPixels = 4000;
  double sum = 0;
  double squares = 0;
  for (uint32_t pixel = 0; pixel < kPixels; ++pixel) {
    double error = -0.25;
    for (uint32_t i = 0; i < 256; ++i) {
      const uint32_t seed = Hash(pixel, 5) ^ i;
      error += ((Stratified(seed, 1) & Stratified(seed, 2)) >> 31) / 256.0;
    }
    sum += error;
    squares += error * error;
  }
  EXPECT_NEAR(sum / kPixels, 0, 0.002);
  EXPECT_LT(squares / kPixels, 0.1875 / 256);
}

// The variance of the mean of 1,024 products, over that of independent numbers.
double VarianceLeft(const std::vector<std::pair<uint32_t, Purpose>>& choices) {
  constexpr uint32_t kSequences = 64;
  constexpr uint32_t kSamples = 1024;
  double squares = 0;
  for (uint32_t sequence = 0; sequence < kSequences; ++sequence) {
    double sum = 0;
    for (uint32_t sample = 0; sample < kSamples; ++sample) {
      double product = 1;
      for (const auto& [depth, purpose] : choices) {
        const Vec2 pair = Sampler::For(sequence, sample).Pair(depth, purpose);
        product *= (Spill(pair.x + pair.y)[0] - 1) * std::sqrt(6.0);
      }
      sum += product;
    }
    squares += sum * sum;
  }
  return squares / (kSequences * kSamples);
}

TEST(Sampler, TheFirstBouncesAreSpreadEvenlyTogetherAndDeepOnesAtRandom) {
  EXPECT_LT(VarianceLeft({{0, Purpose::kBsdf}, {1, Purpose::kBsdf}}), 0.1);
  EXPECT_LT(VarianceLeft({{0, Purpose::kBsdf}, {1, Purpose::kLight}}), 0.1);
  EXPECT_NEAR(VarianceLeft({{20, Purpose::kBsdf}, {21, Purpose::kBsdf}}), 1, 0.5);
}

// Two with the same low bits, or with opposite ones, would not average out within a pixel.
TEST(Sampler, NoTwoDimensionsMoveTogether) {
  constexpr uint32_t kSamples = 256;
  std::set<uint32_t> seen;
  for (const auto& purpose : kLattice) {
    for (const auto& axis : purpose) {
      for (const uint32_t generator : axis) {
        if (generator == 0) continue;
        EXPECT_TRUE(seen.insert(std::min(generator % kSamples, -generator % kSamples)).second);
      }
    }
  }
}

TEST(Sampler, DepthsAndPurposesAreIndependent) {
  constexpr uint32_t kSamples = 20000;
  double across_depths = 0;
  double across_purposes = 0;
  for (uint32_t i = 0; i < kSamples; ++i) {
    const Sampler sampler = Sampler::For(i / 64, i % 64);
    const auto centred = [&](uint32_t depth, Purpose purpose) {
      return Spill(sampler.Single(depth, purpose))[0] - 0.5;
    };
    across_depths += 12 * centred(0, Purpose::kBsdf) * centred(1, Purpose::kBsdf) / kSamples;
    across_purposes += 12 * centred(0, Purpose::kBsdf) * centred(0, Purpose::kLight) / kSamples;
  }
  EXPECT_NEAR(across_depths, 0, 0.04);
  EXPECT_NEAR(across_purposes, 0, 0.04);
}

TEST(Distribution, ChoosesNothingOfZeroWeightAndLosesNothingElse) {
  EXPECT_TRUE(rc::check([](uint32_t bits) {
    const auto weights = *rc::gen::nonEmpty(
        rc::gen::container<std::vector<double>>(rc::gen::element(0.0, 1e-30, 1.0, 3e12)));
    RC_PRE(std::ranges::max(weights) > 0);
    const Distribution distribution(weights);
    double total = 0;
    for (size_t i = 0; i < weights.size(); ++i) {
      RC_ASSERT((distribution.Pmf(i) > 0) == (weights[i] > 0));
      total += distribution.Pmf(i);
    }
    RC_ASSERT(std::abs(total - 1) < 1e-6);
    for (const uint32_t number : {bits, 0U, ~0U}) {
      RC_ASSERT(weights.at(distribution.Choose(number).index) > 0);
    }
  }));
}

TEST(Camera, APointOnAPixelsRayConnectsBackToThatPixel) {
  EXPECT_TRUE(rc::check([](bool orthographic) {
    const View view{.width = 40,
                    .height = 30,
                    .position = {1, 2, 3},
                    .orthographic = orthographic,
                    .pixel_size = 0.02F,
                    .aperture_radius = 0.2F,
                    .focus_distance = 3};
    const auto x = *rc::gen::inRange(0U, 40U);
    const auto y = *rc::gen::inRange(0U, 30U);
    const Sampler sampler = Sampler::For(*rc::gen::arbitrary<uint32_t>(), 0U);
    // Rounding may carry a point on the pixel's very edge over it.
    const Vec2 u = sampler.Pair(0U, Purpose::kFilm);
    RC_PRE(All(Max(Abs(u.x - 0.5F), Abs(u.y - 0.5F)) < 0.499F));
    const CameraRay ray = SampleCamera(view, x, y, sampler);
    const Float distance = static_cast<float>(*rc::gen::inRange(1, 9));
    const CameraConnection connection =
        ConnectToCamera(view, ray.origin + ray.direction * distance, sampler, 0U);
    RC_ASSERT(All(connection.valid & (connection.pixel.x == x) & (connection.pixel.y == y)));
    RC_ASSERT(All(Length(connection.target - ray.origin) < 1e-4F));
  }));
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
