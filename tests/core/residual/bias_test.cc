// Each estimator's residual against the difference of two plain renders.

#include <gtest/gtest.h>

#include "tests/core/residual/edits.h"
#include "tests/support/paths.h"
#include "tests/support/z_test.h"

namespace residua {
namespace {

struct Verdict {
  ZTest as_it_is;
  ZTest scaled;  // With the residual 5% too large.
};

Verdict Judge(const std::shared_ptr<const Shot>& shot, v1::Estimator estimator,
              const std::vector<double>& paths, double samples, int seeds = 24) {
  const int from = shot->settings().frames(0);
  const int to = shot->settings().frames(1);
  PassRunner runner(shot);
  Verdict verdict;
  for (int seed = 0; seed < seeds; ++seed) {
    const Film plain = Plus(runner.Plain(to, samples, seed), runner.Plain(from, samples, seed), -1);
    const Film residual = runner.Run(runner.ResidualPass(from, to, estimator, paths, 1000 + seed));
    verdict.as_it_is.Add(Plus(plain, residual, -1));
    verdict.scaled.Add(Plus(plain, residual, -1.05F));
  }
  return verdict;
}

void ExpectNoBias(const ZTest& test) { EXPECT_LE(test.WorstZ(), test.Threshold()); }

TEST(Bias, NoneOnASlidingCubeWhileAnErrorOfFivePercentShows) {
  const auto shot = ShootEdit({}, 12);
  for (const v1::Estimator estimator : {v1::ESTIMATOR_CORRELATED, v1::ESTIMATOR_FIRST_CHANGE}) {
    const Verdict verdict = Judge(shot, estimator, {256, 32, 64, 64}, 256);
    ExpectNoBias(verdict.as_it_is);
    EXPECT_TRUE(verdict.scaled.FindsBias()) << verdict.scaled.WorstZ();
  }
}

TEST(Bias, NoneWhenTheMoverLiesInItsGhostsPlane) {
  const auto shot = LoadOrThrow(ExamplePath("cornell-slide.glb"), SettingsFor(16, 16, {44, 49}));
  ExpectNoBias(Judge(shot, v1::ESTIMATOR_FIRST_CHANGE, {32, 2, 32, 32}, 64).as_it_is);
}

TEST(Bias, NoneFromCorrelatedWhenTheCameraOrALampChanges) {
  for (const std::vector<int>& frames : {std::vector{25, 30}, std::vector{33, 40}}) {
    const auto shot = LoadOrThrow(ExamplePath("cornell-mixed.glb"), SettingsFor(8, 8, frames));
    ExpectNoBias(Judge(shot, v1::ESTIMATOR_CORRELATED, {32}, 32).as_it_is);
    PassRunner runner(shot);
    const v1::Pass pass =
        runner.ResidualPass(frames[0], frames[1], v1::ESTIMATOR_FIRST_CHANGE, {1}, 0);
    EXPECT_FALSE(runner.tracer().Run(pass, 0, {}, {}).ok());
  }
}

// A sun's highlight on a polished ball lights the room, but hardly a ray finds it by chance.
TEST(Glints, LeaveNoFireflies) {
  const std::vector<Edit> edits = Edits();
  Edit edit = *std::ranges::find(edits, "GlintsInTheSun", &Edit::name);
  edit.both = [both = edit.both](SetBuilder& set) {
    both(set);
    set.state.materials[kMover].roughness = 0.1F;
    set.state.materials[kPanel] = Matte(0.8F);
  };
  PassRunner runner(ShootEdit(edit, 16));
  const Film reference = runner.Plain(2, 16);
  double error = 0;
  for (int seed = 0; seed < 16; seed += 2) {
    const auto residual = [&](int twin) {
      return runner.Run(
          runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {0, 0.125, 256, 32}, seed + twin));
    };
    error += ErrorOfTwins(residual(0), residual(1), reference).mean;
  }
  EXPECT_LT(error, 0.1);  // By the cosine alone it is above 1.
}

class EachEdit : public testing::TestWithParam<Edit> {};
INSTANTIATE_TEST_SUITE_P(Edits, EachEdit, testing::ValuesIn(Edits()),
                         [](const auto& info) { return info.param.name; });

// Once with the weight on the techniques that splat, and once on the camera's.
TEST_P(EachEdit, FirstChangeHasNoBias) {
  const auto shot = ShootEdit(GetParam(), 12);
  ExpectNoBias(Judge(shot, v1::ESTIMATOR_FIRST_CHANGE, {32, 0.5, 48, 48}, 96, 16).as_it_is);
  ExpectNoBias(Judge(shot, v1::ESTIMATOR_FIRST_CHANGE, {8, 16, 1, 1}, 16, 16).as_it_is);
}

class LongEachEdit : public EachEdit {};
INSTANTIATE_TEST_SUITE_P(LongEdits, LongEachEdit, testing::ValuesIn(Edits()),
                         [](const auto& info) { return info.param.name; });

TEST_P(LongEachEdit, FirstChangeHasNoBiasOfEvenAFewPercent) {
  // A noisy edit needs more seeds before such an error would show.
  Verdict verdict;
  for (const int seeds : {32, 128}) {
    verdict = Judge(ShootEdit(GetParam(), 12), v1::ESTIMATOR_FIRST_CHANGE, {256, 4, 128, 128}, 512,
                    seeds);
    if (verdict.scaled.FindsBias()) break;
  }
  ExpectNoBias(verdict.as_it_is);
  EXPECT_TRUE(verdict.scaled.FindsBias()) << verdict.scaled.WorstZ();
}

TEST(LongBias, NoneOnTheBenchmarkShots) {
  if (!std::filesystem::exists(SharedPath("shots"))) GTEST_SKIP() << "the shots are not there";
  for (const std::string name :
       {"pairs/move-100", "cornell-glass", "staircase", "dining-room", "living-room"}) {
    SCOPED_TRACE(name);
    v1::RenderSettings settings = SettingsFor(24, 24, {1, name == "pairs/move-100" ? 2 : 48});
    if (name.ends_with("room")) SetSky(settings, 8);
    settings.set_samples_per_pixel(4096);
    const Verdict verdict = Judge(LoadOrThrow(SharedPath("shots/" + name + ".glb"), settings),
                                  v1::ESTIMATOR_FIRST_CHANGE, {128, 8, 16, 16}, 128, 32);
    ExpectNoBias(verdict.as_it_is);
    EXPECT_TRUE(name != "pairs/move-100" || verdict.scaled.FindsBias());
  }
}

}  // namespace
}  // namespace residua
