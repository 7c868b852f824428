// Motion blur, in plain pictures, in layers, in every estimator and in whole jobs.

#include <gtest/gtest.h>

#include <numbers>

#include "core/scene/pair.h"
#include "core/scene/protobuf/write.h"
#include "tests/core/residual/edits.h"
#include "tests/support/bias_check.h"

namespace residua {
namespace {

using Pose = std::function<void(FrameState& state, double frame)>;

// Frames 1 to 3 of a glowing square of side 2, seen from above. A pixel is one unit.
std::shared_ptr<const Shot> ShootSquare(int size, const Pose& pose,
                                        const v1::RenderSettings& flags) {
  SetBuilder set;
  Mesh square = SquareMesh();
  square.morph_targets = {{.positions = std::vector(4, glm::vec3(1, 0, 0))}};
  set.Add(square, Glowing(1));
  set.state.camera = Overhead(1, size / 2.0);
  set.flags = flags;
  std::vector<FrameState> later(2, set.state);
  pose(set.state, 1);
  pose(later[0], 2);
  pose(later[1], 3);
  return set.Shoot(SettingsFor(size, size, {2}), later);
}

v1::RenderSettings WithShutter(double frames, v1::ShutterPosition position = {}) {
  v1::RenderSettings flags;
  flags.set_shutter(frames);
  flags.set_shutter_position(position);
  flags.set_samples_per_pixel(4096);
  return flags;
}

// Of the pixel from x to x + 1, by a square whose centre goes evenly from `from` to `to`.
double ShareCovered(double x, double from, double to) {
  constexpr int kSteps = 4000;
  double share = 0;
  for (int i = 0; i < kSteps; ++i) {
    const double centre = std::lerp(from, to, (i + 0.5) / kSteps);
    share += std::max(std::min(x + 1, centre + 1) - std::max(x, centre - 1), 0.0) / kSteps;
  }
  return share;
}

// Each moves the square over the picture by 24 pixels a frame.
const std::map<std::string, Pose> kWaysToMove = {
    {"transform", [](FrameState& s, double f) { s.objects[0].to_world[3].x = 24 * (f - 2); }},
    {"camera", [](FrameState& s, double f) { s.camera.to_world[3].x = -24 * (f - 2); }},
    {"morph", [](FrameState& s,
                 double f) { s.objects[0].morph_weights = {24 * static_cast<float>(f - 2)}; }},
    {"baked", [](FrameState& s, double f) {
       BakedVertices moved{SquareMesh().positions};
       for (glm::vec3& point : moved.positions) point.x += 24 * static_cast<float>(f - 2);
       if (f != 2) s.objects[0].baked = std::make_shared<const BakedVertices>(moved);
     }}};

TEST(MotionBlur, SmearsASquareAsTheIntegralSaysInThePictureAndInAlpha) {
  const std::map<v1::ShutterPosition, double> starts = {{v1::SHUTTER_POSITION_CENTER, -6},
                                                        {v1::SHUTTER_POSITION_START, 0},
                                                        {v1::SHUTTER_POSITION_END, -12}};
  for (const auto& [name, pose] : kWaysToMove) {
    for (const auto& [position, start] : starts) {
      PassRunner runner(ShootSquare(28, pose, WithShutter(0.5, position)));
      v1::Pass pass = runner.PlainPass(2, 1024, 0);
      const Film picture = runner.Run(pass);
      pass.set_channels(1);
      pass.mutable_layers()->set_alpha(true);
      pass.mutable_layers()->set_rays(1024);
      pass.mutable_layers()->set_variance_run(1);
      const Film alpha = runner.Run(pass);
      for (int x = 0; x < 28; ++x) {
        const double covered = ShareCovered(x - 14, start, start + 12);
        // Half a step between slices, times the steepest slope, and a little noise.
        EXPECT_NEAR(*picture.at(28 * 14 + x), covered, 0.022) << name << " at " << x;
        EXPECT_NEAR(*alpha.at(28 * 14 + x), covered, 0.022) << name << " at " << x;
      }
    }
  }
}

TEST(MotionBlur, IsExactOverSeedsHoweverFewTheSlices) {
  constexpr int kSeeds = 400;
  Film mean({28, 28});
  for (int seed = 0; seed < kSeeds; ++seed) {
    v1::RenderSettings flags = WithShutter(0.5);
    flags.set_seed(seed);
    PassRunner runner(ShootSquare(28, kWaysToMove.at("transform"), flags));
    v1::Pass pass = runner.PlainPass(2, 8, seed);
    pass.mutable_state()->set_slices(3);
    mean = Plus(mean, runner.Run(pass), 1.0F / kSeeds);
  }
  for (int x = 0; x < 28; ++x) {
    EXPECT_NEAR(*mean.at(28 * 14 + x), ShareCovered(x - 14, -6, 6), 0.03) << x;
  }
}

TEST(MotionBlur, ASpinFollowsItsArcAndShowsNoCopies) {
  // The square lies 20 from its object's origin, and goes a third of the way round in a frame.
  const auto spin = [](FrameState& state, double frame) {
    state.objects[0].morph_weights = {20};
    state.objects[0].to_world =
        glm::rotate(glm::dmat4(1), (frame - 2) * 2 * std::numbers::pi / 3, {0, 1, 0});
  };
  v1::RenderSettings flags = WithShutter(1);
  flags.set_samples_per_pixel(256);
  const Film picture = PassRunner(ShootSquare(48, spin, flags)).Plain(2, 256);
  const double streak = 20 * 2 * std::numbers::pi / 3;
  int on_arc = 0;
  for (int pixel = 0; pixel < 48 * 48; ++pixel) {
    const glm::dvec2 at = glm::dvec2(pixel % 48, pixel / 48) - 23.5;
    const double off_arc = std::abs(glm::length(at) - 20);
    EXPECT_TRUE(off_arc <= 2 || *picture.at(pixel) == 0) << pixel;
    if (off_arc > 0.3 || std::abs(std::atan2(at.y, at.x)) > 0.9) continue;
    EXPECT_NEAR(*picture.at(pixel), 2 / streak, 0.3 * 2 / streak) << pixel;
    ++on_arc;
  }
  EXPECT_GT(on_arc, 15);
}

std::shared_ptr<const Shot> ShootBlurred(Edit edit, int size) {
  edit.both = [both = edit.both](SetBuilder& set) {
    both(set);
    set.flags.set_shutter(1.5);
  };
  return ShootEdit(edit, size);
}

TEST(MotionBlur, LeavesNoBiasInAnyEstimator) {
  const auto shot = ShootBlurred({}, 4);
  BiasCheck check(PlainDifference(shot, 2048));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_CORRELATED, {1021})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {1024, 5, 512, 512})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {1024, 1024, 64, 64})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_DYNAMIC_PATHS, {256})));
}

TEST(MotionBlur, APassHasTheSamePictureInAnyNumberOfTasks) {
  PassRunner runner(ShootBlurred({}, 24));
  v1::Pass pass = runner.ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {128}, 0);
  const Film whole = runner.Run(pass);
  for (const uint32_t tasks : {3U, 8U, 21U}) {
    pass.set_task_count(tasks);
    const Film apart = Plus(runner.Run(pass), whole, -1);
    EXPECT_LT(std::ranges::max(apart.values), 1e-5) << tasks;
    EXPECT_GT(std::ranges::min(apart.values), -1e-5) << tasks;
  }
}

TEST(MotionBlur, AChainOfResidualsGivesThePlainFrames) {
  const auto job = [](v1::PlanKind plan) {
    return [plan](int seed) {
      const auto flags = [&](SetBuilder& set) {
        set.flags.set_plan(plan);
        set.flags.set_seed(2 * seed + plan % 2);
        set.flags.set_samples_per_pixel(64);
      };
      return LocalFarm().Run(ShootBlurred({.both = flags}, 16)).frames.at(2);
    };
  };
  EXPECT_TRUE(BiasCheck(job(v1::PLAN_KIND_INDEPENDENT)).Passes(job(v1::PLAN_KIND_CHAIN), 0.03F));
}

std::string FingerprintOfFrame(const Shot& shot, int index = 0) {
  return SurveyShot(shot).frames[index].fingerprint();
}

TEST(MotionBlur, ChangesAFingerprintOnlyWhereSomethingMoves) {
  const Pose still = [](FrameState&, double) {};
  EXPECT_EQ(FingerprintOfFrame(*ShootSquare(8, still, WithShutter(0.5))),
            FingerprintOfFrame(*ShootSquare(8, still, {})));
  for (const auto& [name, pose] : kWaysToMove) {
    std::set<std::string> fingerprints;
    for (const auto& flags : {WithShutter(0), WithShutter(0.5), WithShutter(0.25),
                              WithShutter(0.5, v1::SHUTTER_POSITION_END)}) {
      fingerprints.insert(FingerprintOfFrame(*ShootSquare(8, pose, flags)));
    }
    EXPECT_EQ(fingerprints.size(), 4) << name;
  }
}

TEST(MotionBlur, SurvivesBeingPairedAndWrittenDownButNotALongerShutter) {
  for (const auto& [name, pose] : kWaysToMove) {
    const auto shot = ShootSquare(8, pose, WithShutter(0.5));
    const auto pair = OrThrow(PairShots(*shot, 2, *shot, 3));
    EXPECT_EQ(FingerprintOfFrame(*pair), FingerprintOfFrame(*shot)) << name;
    SerializedShot written = OrThrow(SerializeShot(*pair));
    const auto load = [&] {
      return LoadShot(
          kSerializedShotName, [&](const auto&) { return written.bytes; }, written.settings);
    };
    EXPECT_EQ(FingerprintOfFrame(*OrThrow(load())), FingerprintOfFrame(*shot)) << name;
    EXPECT_EQ(FingerprintOfFrame(*OrThrow(load()), 1), FingerprintOfFrame(*pair, 1)) << name;
    written.settings.set_shutter(0.6);
    EXPECT_NE(load().status().message().find("Export the shot with this shutter"),
              std::string::npos);
  }
}

}  // namespace
}  // namespace residua
