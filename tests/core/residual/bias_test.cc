// Each estimator's residual against the difference of two plain renders.

#include <gtest/gtest.h>

#include <set>

#include "tests/core/residual/body_edits.h"
#include "tests/core/residual/graph_edits.h"
#include "tests/core/residual/visibility_edits.h"
#include "tests/support/bias_check.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

constexpr v1::Estimator kCorrelated = v1::ESTIMATOR_CORRELATED;
constexpr v1::Estimator kFirstChange = v1::ESTIMATOR_FIRST_CHANGE;

TEST(BiasCheck, FailsAnEstimateThatIsWrongOrEmpty) {
  const auto shot = ShootEdit({}, 8);
  const Estimate right = Residual(shot, kFirstChange, {64, 2, 32, 32});
  BiasCheck check(PlainDifference(shot, 256));
  EXPECT_TRUE(check.Passes(right));
  for (const float error : {-0.1F, 0.1F}) {
    EXPECT_FALSE(check.Passes([&](int seed) { return Plus(right(seed), right(seed), error); }));
  }
  const Estimate black = [](int) { return Film({4, 4}); };
  EXPECT_FALSE(BiasCheck(black).Passes(black));
}

TEST(Bias, NoneWhenTheMoverLiesInItsGhostsPlane) {
  const auto shot = LoadOrThrow(ExamplePath("cornell-slide.glb"), SettingsFor(16, 16, {44, 49}));
  EXPECT_TRUE(
      BiasCheck(PlainDifference(shot, 256)).Passes(Residual(shot, kFirstChange, {128, 2, 32, 32})));
}

TEST(Bias, NoneFromCorrelatedWhenTheCameraOrALampChanges) {
  for (const std::vector<int>& frames : {std::vector{25, 30}, std::vector{33, 40}}) {
    const auto shot = LoadOrThrow(ExamplePath("cornell-mixed.glb"), SettingsFor(8, 8, frames));
    EXPECT_TRUE(BiasCheck(PlainDifference(shot, 128)).Passes(Residual(shot, kCorrelated, {128})));
    PassRunner runner(shot);
    const v1::Pass pass = runner.ResidualPass(frames[0], frames[1], kFirstChange, {1}, 0);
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

// `first-change` once with the weight on the techniques that splat, and once on the camera's.
void ExpectNoBias(const Edit& edit, float error) {
  const auto shot = ShootEdit(edit, 8);
  BiasCheck check(PlainDifference(shot, 512));
  EXPECT_TRUE(check.Passes(Residual(shot, kCorrelated, {256}), error));
  EXPECT_TRUE(check.Passes(Residual(shot, kFirstChange, {256, 8, 128, 128}), error));
  EXPECT_TRUE(check.Passes(Residual(shot, kFirstChange, {256, 256, 8, 8}), error));
}

std::vector<Edit> NoisyEdits() {
  std::vector<Edit> edits = Edits();
  std::erase_if(edits, [](const Edit& edit) { return !edit.noisy; });
  return edits;
}

// They are slow to trace, so the others wait for the long run.
std::vector<Edit> QuickBodyEdits() {
  std::vector<Edit> edits = BodyEdits();
  const std::set<std::string> quick = {"FurryMover", "WaxyMover", "WithinStillFog",
                                       "UnderAStillFlame", "FlameMoves"};
  std::erase_if(edits, [&](const Edit& edit) { return !quick.contains(edit.name); });
  return edits;
}

class EachEdit : public testing::TestWithParam<Edit> {};
class LongEachEdit : public EachEdit {};
const auto kNameOfEdit = [](const auto& info) { return info.param.name; };
INSTANTIATE_TEST_SUITE_P(Edits, EachEdit, testing::ValuesIn(Edits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(Graphs, EachEdit, testing::ValuesIn(GraphEdits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(LongGraphs, LongEachEdit, testing::ValuesIn(GraphEdits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(Visibility, EachEdit, testing::ValuesIn(VisibilityEdits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(LongVisibility, LongEachEdit, testing::ValuesIn(VisibilityEdits()),
                         kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(Bodies, EachEdit, testing::ValuesIn(QuickBodyEdits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(LongBodies, LongEachEdit, testing::ValuesIn(BodyEdits()), kNameOfEdit);
INSTANTIATE_TEST_SUITE_P(LongEdits, LongEachEdit, testing::ValuesIn(NoisyEdits()), kNameOfEdit);

TEST_P(EachEdit, HasNoBias) { ExpectNoBias(GetParam(), GetParam().noisy ? 0.25F : 0.05F); }

TEST_P(LongEachEdit, HasNoBias) { ExpectNoBias(GetParam(), 0.05F); }

TEST(LongBias, NoneOnTheBenchmarkShots) {
  if (!std::filesystem::exists(SharedPath("shots"))) GTEST_SKIP() << "the shots are not there";
  for (const std::string name :
       {"pairs/move-100", "cornell-glass", "staircase", "dining-room", "living-room"}) {
    v1::RenderSettings settings = SettingsFor(24, 24, {1, name == "pairs/move-100" ? 2 : 48});
    if (name.ends_with("room")) SetSky(settings, 8);
    settings.set_samples_per_pixel(4096);
    const auto shot = LoadOrThrow(SharedPath("shots/" + name + ".glb"), settings);
    // Fireflies in the others' references would make 5% take an hour. shot_bias tests whole frames.
    const float error = name == "pairs/move-100" ? 0.05F : 0.2F;
    EXPECT_TRUE(BiasCheck(PlainDifference(shot, 256))
                    .Passes(Residual(shot, kFirstChange, {128, 8, 16, 16}), error))
        << name;
  }
}

}  // namespace
}  // namespace residua
