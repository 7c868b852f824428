// What pilots measure, and what the planner makes of it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/plan/statistics/goal.h"
#include "core/plan/statistics/residual_noise.h"
#include "core/plan/statistics/threshold.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

PilotStats RunAsPilot(PassRunner& runner, v1::Pass pass, uint32_t run) {
  const CellGrid grid{static_cast<int>(pass.width()), static_cast<int>(pass.height()), 4};
  pass.set_pilot_run(run);
  pass.set_cell_size(grid.cell_size);
  pass.set_width(grid.columns());
  pass.set_height(grid.rows());
  pass.set_channels(PilotChannelsOf(pass.estimator()));
  return OrThrow(DecodePilot(RunPass(runner.tracer(), pass).film, pass.estimator(), grid));
}

TEST(Pilot, WeighsDarkPixelsBesideBrightOnes) {
  SetBuilder set;
  for (int stripe = 0; stripe < 4; ++stripe) {
    set.Add(SquareMesh(), Glowing(10), At({2 * stripe - 3.5, 0, 0}, {0.5, 1, 9}));
  }
  set.state.camera = Overhead(1, 4);
  PassRunner runner(set.Shoot(SettingsFor(8, 8, {1})));
  const PilotStats stats = RunAsPilot(runner, runner.PlainPass(1, 8, 0), 4);
  EXPECT_THAT(stats.techniques[0].mean[0], testing::Each(testing::FloatNear(5, 1e-3)));
  EXPECT_THAT(stats.pixel_weight, testing::Each(testing::FloatNear((100 + 0.01) / 2, 1e-3)));
}

TEST(Pilot, LinesFromTheChangeTellHowNoisyPlainPathsAreUnderGlass) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(2)));
  set.Add(SquareMesh(), Glowing(100), TurnedOver(At({0, 3, 0}, glm::dvec3(0.3))));
  const uint32_t slab = set.Add(CubeMesh(), Glass(), At({0, -9, 0}, glm::dvec3(0.01)));
  set.state.camera = LookingAt({0, 1, 0}, {0, 0, 0});
  std::vector<FrameState> later(1, set.state);
  later[0].objects[slab].to_world = At({0, 2, 0}, {0.8, 0.05, 0.8});
  PassRunner runner(set.Shoot(SettingsFor(8, 8, {1, 2}), later));
  const CellGrid grid{8, 8, 4};

  const PilotStats plain = RunAsPilot(runner, runner.PlainPass(2, 2048, 0), 1);
  const PilotStats residual = RunAsPilot(
      runner, runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {0, 0.125, 4096, 1}, 0), 1);
  EXPECT_NEAR(MeanOf(residual.techniques[kFromChange].variance[0], grid) /
                  MeanOf(plain.techniques[0].variance[0], grid),
              1, 0.15);
}

TEST(Pilot, FindsASpeckThatItsRaysMissUnlessTheSetHidesIt) {
  SetBuilder set;
  set.Add(SquareMesh(), Glowing(1), At({0, 0, 0}, glm::dvec3(9)));
  set.AddCopy(Matte(0.5F), At({5, 2, 5}));
  set.state.camera = Overhead(3, 8);
  std::vector<FrameState> later(1, set.state);
  for (const double at : {-6.3, 5.2}) {
    const uint32_t speck = set.Add(CubeMesh(), Matte(0), At({at, 1, at}, glm::dvec3(1e-3)));
    later[0].objects.push_back(set.state.objects[speck]);
    set.state.objects[speck].visible = false;
  }
  later[0].materials = set.state.materials;
  PassRunner runner(set.Shoot(SettingsFor(16, 16, {1, 2}), later));
  const PilotStats pilot = RunAsPilot(
      runner, runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {2, 1, 64, 64}, 0), 1);
  CellMask expected(16);
  expected[0] = 1;
  EXPECT_EQ(SeenBy(pilot, {16, 16, 4}), expected);
}

// A cube on a floor under an even sky, where stratification gains much.
std::shared_ptr<const Shot> SkyLitCube() {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.6F), At({0, 0, 0}, glm::dvec3(4)));
  set.Add(CubeMesh(), Matte(0.3F), At({0, 0.5, 0}, glm::dvec3(0.5)));
  set.scene.environment.color = glm::vec3(1);
  set.state.camera = LookingAt({1, 2, 3}, {0, 0.3, 0});
  return set.Shoot(SettingsFor(64, 64, {1}, 2));
}

TEST(Goal, IsTheErrorOfPlainPathsWithAllThatStratificationGains) {
  const CellGrid grid{64, 64, 4};
  PassRunner runner(SkyLitCube());
  const PilotStats plate = RunAsPilot(runner, runner.PlainPass(1, 2, 0), 1);
  for (const uint32_t samples : {16U, 96U}) {
    const GoalSample sample{RunAsPilot(runner, runner.PlainPass(1, samples / 2.0, 1), samples),
                            CellMask(grid.cells())};
    const Goal goal = ModelGoal(plate, {&sample, 1}, samples, samples, grid);
    const Film plain = runner.Plain(1, samples, 2);
    const double measured = ErrorOfTwins(plain, runner.Plain(1, samples, 3), plain).mean;
    EXPECT_NEAR((MeanOf(goal.error, grid) + MeanOf(goal.untypical, grid)) / measured, 1, 0.25);
    EXPECT_GT(MeanOf(goal.unstratified, grid), 2);
  }
}

TEST(Threshold, TakesMoreSamplesAsItFallsAndStaysWithinItsBounds) {
  PassRunner runner(SkyLitCube());
  const PilotStats pilot = RunAsPilot(runner, runner.PlainPass(1, 8, 0), 64);
  EXPECT_NEAR(SamplesForThreshold(pilot, 64, 1, 4096), 16, 0.01);
  EXPECT_GT(SamplesForThreshold(pilot, 64, 0.001, 4096),
            2 * SamplesForThreshold(pilot, 64, 0.003, 4096));
  EXPECT_NEAR(SamplesForThreshold(pilot, 64, 1e-7, 4096), 4096, 10);
}

TEST(NoiseModel, KeepsTheErrorOfAFireflyButNotItsPlace) {
  const CellGrid grid{128, 128, 4};
  const ColorMap zero = {CellMap(grid.cells()), CellMap(grid.cells()), CellMap(grid.cells())};
  const CellMap one(grid.cells(), 1);
  PilotStats pilot{2, std::vector<TechniqueStats>(4, {zero, zero, zero, one, 1, one})};
  const size_t where = grid.CellOf(64, 64);
  pilot.techniques[kFromChange].run_variance[0][where] = static_cast<float>(grid.cells());

  const RawNoise raw =
      ToRaw(pilot, v1::ESTIMATOR_FIRST_CHANGE, {one, one, one}, CellMask(grid.cells(), 1), grid);
  const CellMap variance = ModelPass({raw}, one, grid).techniques[kFromChange].variance;
  EXPECT_NEAR(MeanOf(variance, grid), 1, 0.05);
  EXPECT_LT(variance[where], 2 * variance[where + 3]);
  EXPECT_GT(variance[0], 0.1);
}

}  // namespace
}  // namespace residua
