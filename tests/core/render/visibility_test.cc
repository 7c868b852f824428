// Visibility by kind of ray, holdouts and light linking, against values that are known.

#include <gtest/gtest.h>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

// A floor that shows 0.5 under its lamp, and a black lid above the camera that would shade it.
class Visibilities : public testing::Test {
 protected:
  void SetUp() override {
    set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(50)));
    set.Add(SquareMesh(), Matte(0), At({0, 1, 0}, glm::dvec3(1e3)));
    set.state.camera = Overhead(0.5, 1e-3);
    set.state.lights = {{.kind = PunctualLight::Kind::kPoint,
                         .intensity = glm::vec3(4 * std::numbers::pi),
                         .position = {0, 2, 0},
                         .radius = 0.05F}};
  }

  double Shown() const { return MeanOf(set.Render(4, 1024, 1)); }
  Visibility& floor() { return set.state.objects[0].visibility; }
  Visibility& lid() { return set.state.objects[1].visibility; }
  Visibility& lamp() { return set.state.lights[0].visibility; }

  SetBuilder set;
};

TEST_F(Visibilities, TheCameraPassesWhatStillCastsAShadow) {
  set.state.camera = Overhead(1.5, 1e-3);
  set.state.materials[1] = Glowing(3);
  EXPECT_EQ(Shown(), 3);
  lid().hidden_from = RayKind::kCamera;
  EXPECT_EQ(Shown(), 0);
  lid().hidden_from |= RayKind::kShadow;
  EXPECT_NEAR(Shown(), 0.5, 0.002);
}

TEST_F(Visibilities, AHoldoutIsBlackAndLightsWhatTheCameraSees) {
  set.state.materials[1] = Glowing(1);
  set.state.objects[1].to_world = TurnedOver(set.state.objects[1].to_world);
  lid().holdout = true;
  EXPECT_NEAR(Shown(), 0.5, 0.01);
  floor().holdout = true;
  EXPECT_EQ(Shown(), 0);

  v1::RenderSettings settings = SettingsFor(4, 4, {1});
  settings.set_transparent_background(true);
  EXPECT_EQ(LocalFarm().Run(set.Shoot(settings)).frames.at(1).at(5)[3], 0);
}

TEST_F(Visibilities, ScatteredRaysPassByTheLobeThatTheyTook) {
  set.state.lights.clear();
  set.scene.environment.color = glm::vec3(1);
  const std::vector<std::tuple<Material, uint8_t, double>> floors{
      {Matte(0.5F), RayKind::kDiffuse, 0.5}, {{.roughness = 0}, RayKind::kGlossy, 1}};
  for (const auto& [material, kind, open] : floors) {
    set.state.materials[0] = material;
    lid().hidden_from = kind;
    EXPECT_NEAR(Shown(), open, 0.005);
    lid().hidden_from = ~kind;
    EXPECT_NEAR(Shown(), 0, 0.001);
  }
}

TEST_F(Visibilities, ALampLightsOnlyTheLobesThatSeeIt) {
  set.state.objects[1].visible = false;
  set.state.lights[0].radius = 1;
  set.state.materials[0] = {.base_color = {0.5F, 0.5F, 0.5F, 1}, .metallic = 0, .roughness = 0.5F};
  const double both = Shown();
  lamp().hidden_from = RayKind::kGlossy;
  const double diffuse = Shown();
  lamp().hidden_from = RayKind::kDiffuse;
  EXPECT_NEAR(diffuse + Shown(), both, 0.005);
  EXPECT_NEAR(diffuse, 0.96 * 0.5, 0.03);
  lamp().hidden_from = RayKind::kDiffuse | RayKind::kGlossy;
  EXPECT_EQ(Shown(), 0);
}

TEST_F(Visibilities, LinksChooseWhatALampLightsAndWhatBlocksIt) {
  set.state.lights[0].radius = 0.5F;
  lamp().link = 1U << 31;
  lid().no_shadow_for = ~lamp().link;
  EXPECT_EQ(Shown(), 0);
  lid().no_shadow_for = lamp().link;
  EXPECT_NEAR(Shown(), 0.5, 0.02);
  set.state.objects[1].visible = false;
  lid().no_shadow_for = 0;
  floor().unlit_by = ~lamp().link;
  EXPECT_NEAR(Shown(), 0.5, 0.02);
  floor().unlit_by = lamp().link;
  EXPECT_EQ(Shown(), 0);
}

TEST_F(Visibilities, AnEmitterHasLinksToo) {
  set.state.lights.clear();
  set.state.materials[1] = Glowing(1);
  set.state.objects[1].to_world = TurnedOver(set.state.objects[1].to_world);
  lid().link = 2;
  EXPECT_NEAR(Shown(), 0.5, 0.01);
  floor().unlit_by = 2;
  EXPECT_EQ(Shown(), 0);
}

TEST_F(Visibilities, NothingBlocksALampWithoutShadows) {
  lamp().hidden_from = RayKind::kShadow;
  EXPECT_NEAR(Shown(), 0.5, 0.002);
}

}  // namespace
}  // namespace residua
