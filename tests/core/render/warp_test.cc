// The guide's warps and regions, in the build with one lane.

#include <gtest/gtest.h>

#include <glm/geometric.hpp>
#include <glm/gtc/matrix_transform.hpp>

#include "core/render/lights.h"
#include "core/render/simd/guiding/regions.h"
#include "core/render/simd/guiding/warping.h"
#include "tests/core/render/bsdf_harness.h"

namespace residua::HWY_NAMESPACE {
namespace {

Warp UnevenWarp(uint32_t seed) {
  std::mt19937 random(seed);
  BinValues weights;
  for (double& weight : weights) weight = 1 + std::pow(random() % 6, 2);
  return MakeWarp(weights);
}

Addresses AddressOf(const RegionGuide& region) { return {{&region.light_splits}}; }

TEST(Warp, LeavesNoBinWithoutAChance) {
  for (const double weight : {0.0, 1.0, 1e300, std::nan("")}) {
    const Warp warp = MakeWarp({weight, weight});
    double total = 0;
    for (int bin = 0; bin < Warp::kBins; ++bin) {
      EXPECT_GT(warp.Pmf(bin), 0);
      total += warp.Pmf(bin);
    }
    EXPECT_DOUBLE_EQ(total, 1);
  }
}

// A Lambertian lobe about +z. It samples by one warp, and states the pdf that another would have.
struct WarpedLambert {
  BsdfSample Sample(const Vec2& u) const {
    const Addresses address = AddressOf(region);
    const Vec3 tangent = Tilted(90);
    CosineWarp warp{address, tangent, WarpResult::None()};
    const BsdfSample sample = Bsdf(surface, Tilted(30), kSeen).Sample(u, &warp);
    const double pmf = region.bounce.Pmf(static_cast<int>(Spill(warp.result.bin)[0]));
    EXPECT_NEAR(Only(warp.result.pdf), pmf * Warp::kBins, 1e-5);
    return sample;
  }

  // By way of the inverse of ToDisk.
  BsdfValue Evaluate(const Vec3& w) const {
    const float x = Only(w.x);
    const float y = Only(w.y);
    const bool wide = std::abs(x) > std::abs(y);
    const float radius = std::copysign(std::hypot(x, y), wide ? x : y);
    const float other = radius * std::atan(wide ? y / x : x / y) / (kPi / 4);
    const auto index = [](float a) { return std::min(static_cast<int>(4 * a + 4), 7); };
    const int bin = index(wide ? radius : other) * Warp::kSide + index(wide ? other : radius);
    const auto warp = static_cast<float>(region.bounce.Pmf(bin) * Warp::kBins);
    return {.pdf = Max(w.z, 0.0F) * (warp / kPi)};
  }

  RegionGuide region;
  Surface surface{.normal = Tilted(0), .shading_normal = Tilted(0), .color = Grey(1.0F)};
};

TEST(Warp, BouncesFollowItsPdf) {
  const WarpedLambert lobe{{.bounce = UnevenWarp(1)}};
  EXPECT_LT(ChiSquareExcess(lobe, lobe), 4.5);
  EXPECT_GT(ChiSquareExcess(lobe, WarpedLambert{{.bounce = UnevenWarp(2)}}), 50);
}

TEST(Warp, LightSamplesOverTheirPdfCoverTheSquareEvenly) {
  const Environment environment;
  const Sky sky(environment);
  const LightRows rows = LightRowsOf(
      {.suns = {{.chance = 0.3F}}, .sky = &sky, .lamp_chance = 0.05F, .sky_chance = 0.65F});
  EXPECT_NEAR(rows.edges[3], 0.05, 1e-6);
  EXPECT_NEAR(rows.edges[4], 0.35, 1e-6);
  const RegionGuide region{.light = UnevenWarp(3)};
  constexpr int kSteps = 1000;
  std::array<double, 16> areas{};
  for (int i = 0; i < kSteps; ++i) {
    for (int j = 0; j < kSteps; ++j) {
      const Vec2 u{(static_cast<float>(i) + 0.5F) / kSteps,
                   (static_cast<float>(j) + 0.5F) / kSteps};
      WarpResult warp = WarpResult::None();
      const Bits2 bits = WarpLight(AddressOf(region), rows, u, warp);
      areas[4 * Spill(bits.x >> 30)[0] + Spill(bits.y >> 30)[0]] += 1 / Only(warp.pdf);
    }
  }
  for (const double area : areas) EXPECT_NEAR(16 * area / (kSteps * kSteps), 1, 0.02);
}

TEST(Regions, ShareATurnedRoomsPointsAndKeepItsWallsApart) {
  const glm::mat3 turn = glm::rotate(glm::mat4(1), 0.6F, glm::normalize(glm::vec3(1, 3, 2)));
  std::mt19937 random(1);
  std::uniform_real_distribution<float> within(-1, 1);
  std::vector<PilotVertex> vertices;
  for (int i = 0; i < 6000; ++i) {
    glm::vec3 point{within(random), within(random), within(random)};
    glm::vec3 normal(0);
    normal[i % 3] = i % 2 == 0 ? 1 : -1;
    point[i % 3] = -normal[i % 3];
    vertices.push_back({turn * point, turn * normal});
  }
  const RegionTree tree = BuildRegionTree(vertices, 100);
  EXPECT_NEAR(tree.regions, 100, 30);
  std::vector<std::vector<glm::vec3>> normals(tree.regions);
  for (const auto& [point, normal] : vertices) {
    const FoundRegions found = FindRegions(tree, Broadcast(point), Broadcast(normal));
    normals.at(Spill(found.index)[0]).push_back(normal);
    EXPECT_NEAR(Only(Dot(found.tangent, Broadcast(normal))), 0, 1e-5);
  }
  for (const auto& own : normals) {
    ASSERT_NEAR(own.size(), 60, 35);
    EXPECT_EQ(std::ranges::count(own, own[0]), std::ssize(own));
  }
  EXPECT_LT(Spill(FindRegions(tree, Grey(std::nanf("")), Grey(kInfinity)).index)[0], tree.regions);
}

}  // namespace
}  // namespace residua::HWY_NAMESPACE
