// What a pass may say of its state and its views.

#include <gtest/gtest.h>

#include <numeric>
#include <set>

#include "core/residual/change.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

// A floor under a square lamp, a point light and the sky, with an unlit tile on it.
SetBuilder LitThreeWays() {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(4)));
  set.Add(SquareMesh(), Glowing(4), TurnedOver(At({1, 3, 0})));
  set.Add(SquareMesh(), {.unlit = true}, At({0, 0.01, 0}, glm::dvec3(0.25)));
  set.state.lights = {{PunctualLight::Kind::kPoint, glm::vec3(6), {-1, 2, 0}}};
  set.scene.environment.color = glm::vec3(0.5F);
  set.state.camera = Overhead(1, 1);
  return set;
}

TEST(LightGroups, AddUpToTheWholePicture) {
  PassRunner runner(LitThreeWays().Shoot(SettingsFor(8, 8, {1})));
  std::array<v1::LightGroup, 3> groups;
  groups[0].add_emitters(1);
  groups[1].add_lamps(0);
  groups[2].set_background(true);
  double sum = 0;
  for (const v1::LightGroup& group : groups) {
    v1::Pass pass = runner.PlainPass(1, 1024, 0);
    *pass.mutable_state()->mutable_lights() = group;
    const double mean = MeanOf(runner.Run(pass));
    EXPECT_GT(mean, 0.1);
    sum += mean;
  }
  EXPECT_NEAR(sum, MeanOf(runner.Plain(1, 1024)), 0.002);
}

TEST(LightGroups, DifferOnlyForTheCorrelatedEstimator) {
  PassRunner runner(LitThreeWays().Shoot(SettingsFor(8, 8, {1})));
  v1::Pass pass = runner.ResidualPass(1, 1, v1::ESTIMATOR_FIRST_CHANGE, {1}, 0);
  pass.mutable_parent()->mutable_lights();
  EXPECT_FALSE(runner.tracer().Run(pass, 0, {}, {}).ok());
  pass = runner.ResidualPass(1, 1, v1::ESTIMATOR_CORRELATED, {16}, 0);
  pass.mutable_parent()->mutable_lights();
  EXPECT_NEAR(MeanOf(runner.Run(pass)), MeanOf(runner.Plain(1, 16)), 1e-6);
}

TEST(States, AtATimeBetweenFramesLieBetweenThem) {
  SetBuilder set;
  set.Add(SquareMesh(), Glowing(1), At({-1, 0, 0}));
  set.state.camera = Overhead(1, 1);
  FrameState later = set.state;
  later.objects[0].to_world = At({0, 0, 0});
  PassRunner runner(set.Shoot(SettingsFor(8, 8, {1, 2}), {later}));
  v1::Pass pass = runner.PlainPass(1, 4, 0);
  pass.mutable_state()->set_subframe(0.5);
  EXPECT_NEAR(MeanOf(runner.Run(pass)), 0.75, 1e-6);
}

TEST(States, AnObjectThatMovesOnceIsNotBuiltAgain) {
  SetBuilder set;
  const uint32_t once = set.Add(BallMesh(32), Matte(0.5F));
  const uint32_t always = set.Add(CubeMesh(), Matte(0.5F));
  std::vector<FrameState> later(19, set.state);
  for (size_t i = 0; i < later.size(); ++i) {
    later[i].objects[once].to_world = At({1, 0, 0});
    later[i].objects[always].to_world = At({0, i + 1, 0});
  }
  std::vector<int> frames(20);
  std::iota(frames.begin(), frames.end(), 1);
  const auto shot = set.Shoot(SettingsFor(8, 8, frames), later);
  const auto stage = OrThrow(Stage::Create(shot, SurveyShot(*shot).layout));
  std::set<std::shared_ptr<const Vertices>> poses;
  for (int frame = 4; frame <= 20; ++frame) {
    v1::StateRef state;
    state.set_frame(frame);
    v1::StateRef earlier;
    earlier.set_frame(frame - 1);
    v1::StateRef plate = state;
    plate.add_hidden(once);
    plate.add_hidden(always);
    poses.insert(OrThrow(stage->MakeWorld(state)).shapes[once]->vertices);
    poses.insert(OrThrow(MakeChange(*stage, earlier, state)).after.shapes[once]->vertices);
    poses.insert(OrThrow(MakeChange(*stage, plate, state)).after.shapes[once]->vertices);
  }
  EXPECT_EQ(poses.size(), 1);
}

}  // namespace
}  // namespace residua
