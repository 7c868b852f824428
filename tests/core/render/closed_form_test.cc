// Plain path tracing against scenes whose radiance is known.

#include <gtest/gtest.h>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

constexpr float kHalfTurn = std::numbers::pi_v<float>;

// A wide floor of albedo 0.5, of which the camera sees a tiny spot at the origin.
SetBuilder FloorSpot() {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(50)));
  set.state.camera = Overhead(0.1, 1e-3);
  return set;
}

// The share of a point's sky that a square fills, centred above it.
double ViewFactor(double half_side, double height) {
  const double ratio = half_side / std::hypot(half_side, height);
  return 4 / std::numbers::pi * ratio * std::atan(ratio);
}

TEST(ClosedForm, GlowingRoomSumsTheGeometricSeriesToTheDepth) {
  SetBuilder set;
  set.Add(CubeMesh(true), Glowing(1, 0.5F));
  for (const int depth : {0, 1, 2, 40}) {
    EXPECT_NEAR(MeanOf(set.Render(16, 128, depth)), 2 - std::pow(0.5, depth), 0.006) << depth;
  }
}

TEST(ClosedForm, WhiteThingsVanishInAFurnace) {
  const Material mirror{.roughness = 0};
  Material thin = Glass();
  thin.thickness = 0;
  for (const Material& material : {Matte(1), mirror, thin, Glass()}) {
    SetBuilder set;
    set.Add(CubeMesh(), material, At({0, 0, -5}));
    set.AddCopy(material, At({1.5, 2.1, -5.5}));
    set.scene.environment.color = glm::vec3(1);
    set.state.camera = LookingAt({2, 1, 0}, {0, 0, -5});
    EXPECT_NEAR(MeanOf(set.Render(16, 64, 64)), 1, 0.004);
  }
}

TEST(ClosedForm, SunPointAndSkyEachShowTheAlbedo) {
  SetBuilder set = FloorSpot();
  set.state.lights = {{PunctualLight::Kind::kDirectional, glm::vec3(kHalfTurn), {}, {0, -1, 0}}};
  EXPECT_NEAR(MeanOf(set.Render(2, 4)), 0.5, 1e-5);
  set.state.lights = {{PunctualLight::Kind::kPoint, glm::vec3(4 * kHalfTurn), {0, 2, 0}}};
  EXPECT_NEAR(MeanOf(set.Render(2, 4)), 0.5, 1e-5);
  set.state.lights.push_back(
      {PunctualLight::Kind::kDirectional, glm::vec3(kHalfTurn), {}, {0, -1, 0}});
  set.scene.environment.color = glm::vec3(1);
  EXPECT_NEAR(MeanOf(set.Render(2, 4096)), 1.5, 0.003);
}

TEST(ClosedForm, SpotAndRangeFallOffAsTheSpecificationSays) {
  SetBuilder set = FloorSpot();
  const glm::vec3 aside(std::sin(0.4F), -std::cos(0.4F), 0);
  set.state.lights = {
      {PunctualLight::Kind::kSpot, glm::vec3(4 * kHalfTurn), {0, 2, 0}, aside, 4, 0.2F, 0.6F}};
  const double cone = (std::cos(0.4) - std::cos(0.6)) / (std::cos(0.2) - std::cos(0.6));
  EXPECT_NEAR(MeanOf(set.Render(2, 16)), 0.5 * cone * cone * (1 - std::pow(2.0 / 4, 4)), 2e-4);
  set.state.lights[0].outer_cone_angle = 0.39F;
  EXPECT_EQ(MeanOf(set.Render(2, 16)), 0);
}

TEST(ClosedForm, SquareLampGivesItsViewFactorFromTheFrontAlone) {
  SetBuilder set = FloorSpot();
  const uint32_t lamp = set.Add(SquareMesh(), Glowing(3), TurnedOver(At({0, 1.5, 0})));
  const double lit = 0.5 * 3 * ViewFactor(1, 1.5);
  EXPECT_NEAR(MeanOf(set.Render(2, 1024)), lit, 1e-3);
  set.state.objects[lamp].to_world = At({0, 1.5, 0}, {1, -1, 1});  // Mirrored to face down.
  EXPECT_NEAR(MeanOf(set.Render(2, 1024)), lit, 1e-3);
  set.state.objects[lamp].to_world = At({0, 1.5, 0});
  EXPECT_EQ(MeanOf(set.Render(2, 64)), 0);
  set.state.materials[lamp].double_sided = true;
  EXPECT_NEAR(MeanOf(set.Render(2, 1024)), lit, 1e-3);
}

TEST(ClosedForm, ManyLampsAddUp) {
  SetBuilder set = FloorSpot();
  double expected = 0;
  for (int i = 0; i < 700; ++i) {
    const glm::dvec3 at(9 * std::sin(i), 0.5 + i % 5, 9 * std::cos(i * 1.7));
    set.state.lights.push_back({PunctualLight::Kind::kPoint, glm::vec3(1 + i % 3), at});
    expected += 0.5 / kHalfTurn * (1 + i % 3) * at.y / std::pow(glm::length(at), 3);
  }
  EXPECT_NEAR(MeanOf(set.Render(2, 4096)) / expected, 1, 0.005);

  // A ball of radius 1 at height 3 fills a ninth of the sky.
  set.state.lights.clear();
  set.Add(BallMesh(48), Glowing(9), At({0, 3, 0}));
  EXPECT_NEAR(MeanOf(set.Render(2, 8192)), 0.5, 0.005);
}

TEST(ClosedForm, SkyMapIsTheRightWayRoundAndLightsByItsCosine) {
  SetBuilder set = FloorSpot();
  Environment& sky = set.scene.environment;
  sky = {glm::vec3(1), 64, 64, std::vector<glm::vec3>(size_t{64} * 64)};
  // Red within 45 degrees of the zenith, which is half of the floor's light. Green toward +z.
  for (int y = 0; y < 64; ++y) {
    for (int x = 0; x < 64; ++x) sky.map[y * 64 + x] = {y < 16 ? 1 : 0, x >= 32 ? 1 : 0, 0};
  }
  const Film floor = set.Render(2, 4096);
  EXPECT_NEAR(MeanOf(floor, 0), 0.25, 0.002);
  EXPECT_NEAR(MeanOf(floor, 1), 0.25, 0.002);
  set.state.camera = LookingAt({0, 1, 0}, {0, 1.3, 1}, 0.1);
  EXPECT_FLOAT_EQ(MeanOf(set.Render(2, 4), 1), 1);
}

TEST(ClosedForm, SkyThroughASkylightIsFoundWithoutBias) {
  SetBuilder set = FloorSpot();
  set.state.objects[0].to_world = At({0, 0, 0}, glm::dvec3(3));
  // A ceiling at height 2 with a hole of side 1, on walls. At depth 1 only the hole lights.
  for (int side = 0; side < 4; ++side) {
    const glm::dmat4 turn = glm::rotate(glm::dmat4(1), side * std::numbers::pi / 2, {0, 1, 0});
    set.Add(SquareMesh(), Matte(0.5F), turn * At({1.75, 2, 0}, {1.25, 1, 3}));
    set.Add(CubeMesh(), Matte(0.5F), turn * At({3.1, 1, 0}, {0.1, 1, 3.2}));
  }
  set.scene.environment.color = glm::vec3(10);
  const auto error_at = [&](int samples) {
    v1::RenderSettings settings = SettingsFor(16, 16, {1}, 2);
    settings.set_samples_per_pixel(samples);  // Only a job of many paths looks for openings.
    PassRunner runner(set.Shoot(settings));
    const Film a = runner.Plain(1, 128, 1);
    return std::pair(MeanOf(a), ErrorOfTwins(a, runner.Plain(1, 128, 2), a).mean);
  };
  EXPECT_NEAR(error_at(8192).first / (5 * ViewFactor(0.5, 2)), 1, 0.02);

  set.state.camera = LookingAt({2.5, 1, 2.5}, {0, 0.5, 0}, 1.2);
  const auto [blind_mean, blind_error] = error_at(1);
  const auto [mean, error] = error_at(8192);
  EXPECT_NEAR(mean / blind_mean, 1, 0.06);
  EXPECT_LT(error, blind_error / 3);
}

TEST(ClosedForm, SolidAbsorbsByItsAttenuationDistance) {
  SetBuilder set;
  Material tinted = Glass();
  tinted.specular = 0;
  tinted.attenuation_color = {0.5F, 0.9F, 1};
  tinted.attenuation_distance = 4;
  set.Add(CubeMesh(), tinted);
  set.scene.environment.color = glm::vec3(1);
  set.state.camera = Overhead(5, 0.1);
  const Film film = set.Render(2, 16);
  EXPECT_NEAR(MeanOf(film, 0), std::sqrt(0.5), 1e-4);
  EXPECT_NEAR(MeanOf(film, 2), 1, 1e-4);
}

TEST(ClosedForm, LensBlursAnEdgeByItsDistanceFromFocus) {
  SetBuilder set;
  set.Add(SquareMesh(), Glowing(1), At({10, 0, 0}, glm::dvec3(10)));
  // The camera's axis is 0.25 beside the edge, where a lens of radius 1 has a blur of radius 0.5.
  set.state.camera = LookingAt({-0.25, 2, 0}, {-0.25, 0, 0}, 1e-4);
  set.state.camera.aperture_radius = 1;
  set.state.camera.focus_distance = 4;
  EXPECT_NEAR(MeanOf(set.Render(2, 1024)), 1.0 / 3 - std::sqrt(3.0) / (4 * kHalfTurn), 0.003);
  set.state.camera.focus_distance = 2;
  EXPECT_EQ(MeanOf(set.Render(2, 64)), 0);
}

}  // namespace
}  // namespace residua
