// What pilots measure, and what the planner makes of it.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/plan/noise.h"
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

TEST(NoiseModel, AFireflyOnAMoverCountsOnAllOfItAndNowhereElse) {
  const CellGrid grid{64, 64, 4};
  constexpr size_t kMoverCells = 128;  // The upper half.
  const ColorMap zero = {CellMap(grid.cells()), CellMap(grid.cells()), CellMap(grid.cells())};
  const CellMap one(grid.cells(), 1);
  PilotStats pilot{2, std::vector<TechniqueStats>(4, {zero, zero, zero, one, 1, one})};
  TechniqueStats& seen = pilot.techniques[kSeen];
  std::fill_n(seen.rays.begin(), kMoverCells, 10);
  seen.run_variance[0][grid.CellOf(8, 8)] = kMoverCells;

  const RawNoise raw = ToRaw(pilot, v1::ESTIMATOR_FIRST_CHANGE, {one, one, one}, grid);
  const CellMap variance = ModelPass({raw}, one, grid).techniques[kSeen].variance;
  EXPECT_NEAR(variance[grid.CellOf(48, 16)], 1, 0.1);
  EXPECT_LT(variance[grid.CellOf(48, 48)], 1e-3);
}

}  // namespace
}  // namespace residua
