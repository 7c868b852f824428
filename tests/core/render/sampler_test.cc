#include "core/render/simd/sampler.h"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <set>

#include "core/render/distribution.h"
#include "core/render/simd/camera.h"

namespace residua::HWY_NAMESPACE {
namespace {

TEST(Sampler, EveryPowerOfTwoOfSamplesHasOneInEachBoxOfEachShape) {
  EXPECT_TRUE(rc::check([](uint32_t sequence) {
    const int bits = *rc::gen::inRange(1, 9);
    const int across = *rc::gen::inRange(0, bits + 1);
    const auto depth = *rc::gen::inRange(0U, 20U);
    std::set<std::pair<uint64_t, uint64_t>> boxes;
    for (uint32_t sample = 0; sample < 1U << bits; ++sample) {
      const Bits2 point = Sampler::For(sequence, sample).PairBits(depth, Purpose::kBsdf);
      boxes.emplace(uint64_t{Spill(point.x)[0]} >> (32 - across),
                    uint64_t{Spill(point.y)[0]} >> (32 - bits + across));
    }
    RC_ASSERT(boxes.size() == size_t{1} << bits);
  }));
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
      RC_ASSERT((distribution.Chance(i) > 0) == (weights[i] > 0));
      total += distribution.Chance(i);
    }
    RC_ASSERT(std::abs(total - 1) < 1e-6);
    for (const uint32_t number : {bits, 0U, ~0U}) {
      RC_ASSERT(weights.at(distribution.Choose(number).index) > 0);
    }
  }));
}

TEST(Camera, APointOnAPixelsRayLinksBackToThatPixel) {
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
    const Vec2 lens{0.01F * static_cast<float>(*rc::gen::inRange(-10, 10)), 0.05F};
    const CameraRay ray = RayThrough(view, {ToFloat(x) + 0.5F, ToFloat(y) + 0.5F}, lens);
    const Float distance = static_cast<float>(*rc::gen::inRange(1, 9));
    const CameraLink link = LinkToCamera(view, ray.origin + ray.direction * distance, lens);
    RC_ASSERT(All(link.valid & (link.x == x) & (link.y == y)));
    RC_ASSERT(All(Length(link.target - ray.origin) < 1e-4F));
  }));
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
