// Guided paths against unguided ones.

#include <gtest/gtest.h>
#include <tbb/global_control.h>

#include <random>
#include <set>

#include "core/render/guiding/training.h"
#include "core/residual/estimator.h"
#include "tests/core/residual/body_edits.h"
#include "tests/core/residual/graph_edits.h"
#include "tests/core/residual/visibility_edits.h"
#include "tests/support/bias_check.h"

namespace residua {
namespace {

constexpr int kSize = 8;

struct FirstFrame {
  explicit FirstFrame(const std::shared_ptr<const Shot>& shot)
      : stage(OrThrow(Stage::Create(shot, SurveyShot(*shot).layout))) {
    v1::StateRef ref;
    ref.set_frame(1);
    lesson = {OrThrow(stage->MakeWorld(ref)), {stage->ViewAt(1, 0, 0)}};
  }

  std::unique_ptr<Stage> stage;
  Lesson lesson;
};

Film Render(const World& world, const View& view, uint32_t samples, uint32_t seed) {
  std::vector<PixelSample> queue;
  for (uint32_t pixel = 0; pixel < kSize * kSize; ++pixel) {
    for (uint32_t i = 0; i < samples; ++i) {
      queue.push_back({static_cast<uint16_t>(pixel % kSize), static_cast<uint16_t>(pixel / kSize),
                       Hash(seed, pixel), i});
    }
  }
  std::vector<Tally> tallies(queue.size());
  MakeEstimator({.world = &world, .view = view})->TraceFromCamera(0, queue, tallies);
  Film film({kSize, kSize});
  for (size_t i = 0; i < tallies.size(); ++i) {
    for (int c = 0; c < 3; ++c) {
      film.at(i / samples)[c] += tallies[i].light[c] / static_cast<float>(samples);
    }
  }
  return film;
}

// It warps, splits and plays roulette everywhere, and all at random.
void Scramble(PathGuide& guide) {
  std::mt19937 random(1);
  const auto any = [&] { return 0.3F + static_cast<float>(random() % 1000) / 1000; };
  for (RegionGuide& region : guide.regions) {
    BinValues light;
    BinValues bounce;
    std::ranges::generate(light, any);
    std::ranges::generate(bounce, any);
    region = {any(), any(), 3 * any(), any(), any(), MakeWarp(light), MakeWarp(bounce)};
  }
}

class GuidingOn : public testing::TestWithParam<Edit> {};
class LongGuidingOn : public GuidingOn {};

void ExpectNoBiasUnderAWrongGuide(const Edit& edit, float error) {
  FirstFrame frame(ShootEdit(edit, kSize));
  const World unguided = frame.lesson.world;
  const std::span lessons(&frame.lesson, 1);
  const auto guide = TrainGuide(lessons, TracePilotPaths(lessons, 1000), 10000);
  Scramble(*guide);
  const View& view = frame.lesson.views[0];
  BiasCheck check([&](int seed) { return Render(unguided, view, 128, 2 * seed); });
  EXPECT_TRUE(check.Passes(
      [&](int seed) { return Render(frame.lesson.world, view, 64, 2 * seed + 1); }, error));
}

TEST_P(GuidingOn, AddsNoBiasHoweverWrong) { ExpectNoBiasUnderAWrongGuide(GetParam(), 0.05F); }
TEST_P(LongGuidingOn, AddsNoBiasHoweverWrong) { ExpectNoBiasUnderAWrongGuide(GetParam(), 0.01F); }

std::vector<Edit> EditsOfAllKinds() {
  std::vector<Edit> all;
  for (const auto& edits : {Edits(), GraphEdits(), VisibilityEdits(), BodyEdits()}) {
    all.insert(all.end(), edits.begin(), edits.end());
  }
  return all;
}

// One for each way through the kernel. The others wait for the long run.
std::vector<Edit> QuickEdits() {
  const std::set<std::string> quick = {"DeeperThanAnySplat",
                                       "GlassMover",
                                       "GlossyFloor",
                                       "MirrorUnderAWideSunAndASpot",
                                       "Sky",
                                       "BrushedIridescentAndTranslucent",
                                       "LayeredPrincipled",
                                       "ShadersByRay",
                                       "BehindAGlowingCard",
                                       "LampOutOfDiffuse",
                                       "FurOnWax",
                                       "WithinStillFog"};
  std::vector<Edit> edits = EditsOfAllKinds();
  std::erase_if(edits, [&](const Edit& edit) { return !quick.contains(edit.name); });
  return edits;
}

const auto kNameOfGuidedEdit = [](const auto& info) { return info.param.name; };
INSTANTIATE_TEST_SUITE_P(Edits, GuidingOn, testing::ValuesIn(QuickEdits()), kNameOfGuidedEdit);
INSTANTIATE_TEST_SUITE_P(LongEdits, LongGuidingOn, testing::ValuesIn(EditsOfAllKinds()),
                         kNameOfGuidedEdit);

// A closed room with one window and a box that moves. A bright lamp outside lights none of it.
std::shared_ptr<const Shot> ShootRoom(uint32_t samples, double turn = 0) {
  SetBuilder set;
  const glm::dmat4 turned = glm::rotate(glm::dmat4(1), turn, {0, 1, 0});
  const uint32_t box = set.Add(CubeMesh(), Matte(0.4F), turned * At({0, 0.5, 0}, glm::dvec3(0.5)));
  for (const glm::dmat4& wall :
       {At({0, 0, 0}, {3, 0.02, 3}), At({0, 3, 0}, {3, 0.02, 3}), At({3, 1.5, 0}, {0.02, 1.5, 3}),
        At({0, 1.5, 3}, {3, 1.5, 0.02}), At({0, 1.5, -3}, {3, 1.5, 0.02}),
        At({-3, 0.5, 0}, {0.02, 0.5, 3}), At({-3, 2.75, 0}, {0.02, 0.25, 3}),
        At({-3, 1.5, -2}, {0.02, 1.5, 1}), At({-3, 1.5, 2}, {0.02, 1.5, 1})}) {
    set.AddCopy(Matte(0.6F), turned * wall);
  }
  set.Add(SquareMesh(), Glowing(2000), turned * At({0, 4, 0}));
  set.scene.environment.color = glm::vec3(8);
  set.state.camera = LookingAt({1.5, 2, 2.8}, {0, 0.5, 0});
  set.state.camera.to_world = turned * set.state.camera.to_world;
  FrameState after = set.state;
  after.objects[box].to_world[3].x += 0.8;
  v1::RenderSettings settings = SettingsFor(kSize, kSize, {1, 2}, 4);
  settings.set_samples_per_pixel(samples);
  return set.Shoot(settings, {after});
}

// Of jobs that can afford only portals, and a guide too.
constexpr uint32_t kForPortals = 1 << 15;
constexpr uint32_t kForAGuide = 1 << 17;

TEST(Portals, FitAWindowHoweverTheRoomIsTurned) {
  for (const double turn : {0.0, 0.65}) {
    const FirstFrame frame(ShootRoom(kForPortals, turn));
    const std::vector<Portal>& portals = frame.lesson.world.lights.sky->portals();
    ASSERT_EQ(portals.size(), 1);
    EXPECT_NEAR(portals[0].area, 3.3, 0.6);
    EXPECT_NEAR(portals[0].outward.x, -std::cos(turn), 1e-3);
    EXPECT_NEAR(portals[0].outward.z, std::sin(turn), 1e-3);
  }
}

// The camera is at x = 0, so the slab's faces there have the least clearance that there is.
TEST(TurnedTree, NeitherLeaksNorShadowsItself) {
  SetBuilder set;
  const glm::dmat4 turned = glm::rotate(glm::dmat4(1), 0.65, {0, 1, 0});
  set.Add(CubeMesh(/*inward=*/true), Glowing(1), turned * At({0, 0, 0}, glm::dvec3(40)));
  set.Add(BallMesh(), Glowing(1), At({0, 25, 0}, glm::dvec3(9)));
  set.AddCopy(Glowing(1), At({0, -25, 25}, glm::dvec3(9)));
  set.AddCopy(Glowing(1), At({25, 0, -25}, glm::dvec3(9)));
  set.Add(SquareMesh(), Matte(0.5F),
          glm::rotate(At({0.01, 0, -15}, {1, 9, 9}), std::numbers::pi / 2, {0, 0, 1}));
  set.state.camera = LookingAt({0, 0, -5}, {0.01, 0, -15}, 1e-4);
  const auto shot = set.Shoot(SettingsFor(kSize, kSize, {1}, 1));
  const FirstFrame frame(shot);
  ASSERT_TRUE(std::ranges::any_of(frame.lesson.world.bvhs, &Bvh::is_turned));
  EXPECT_NEAR(MeanOf(PassRunner(shot).Plain(1, 1024)), 0.5, 0.003);
}

TEST(Guiding, CutsARoomsErrorForAsManyRays) {
  const auto cost_of = [](uint32_t samples) {
    PassRunner runner(ShootRoom(samples));
    const Film reference = runner.Plain(1, 1024);
    double error = 0;
    for (int seed = 1; seed < 32; seed += 2) {
      error +=
          ErrorOfTwins(runner.Plain(1, 32, seed), runner.Plain(1, 32, seed + 1), reference).mean;
    }
    return std::pair(error, RunPass(runner.tracer(), runner.PlainPass(1, 256, 0)).rays);
  };
  const auto [unguided_error, unguided_rays] = cost_of(kForPortals);
  const auto [error, rays] = cost_of(kForAGuide);
  EXPECT_LT(error, 0.5 * unguided_error);
  EXPECT_NEAR(1.0 * rays / unguided_rays, 1, 0.25);
}

void ExpectUnbiasedResiduals(float error) {
  const auto shot = ShootRoom(kForAGuide);
  ASSERT_NE(FirstFrame(shot).lesson.world.guide, nullptr);
  BiasCheck check(PlainDifference(ShootRoom(kForPortals), 512));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_CORRELATED, {256}), error));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {256, 8, 128, 128}), error));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {256, 256, 8, 8}), error));
}

TEST(Guiding, LeavesResidualsUnbiased) { ExpectUnbiasedResiduals(0.1F); }
TEST(LongGuiding, LeavesResidualsUnbiased) { ExpectUnbiasedResiduals(0.03F); }

TEST(Guiding, GivesTheSameBytesOnAnyNumberOfThreads) {
  const auto trace = [](int threads) {
    const tbb::global_control allow(tbb::global_control::max_allowed_parallelism, threads);
    return tbb::task_arena(threads).execute(
        [] { return PassRunner(ShootRoom(kForAGuide)).Plain(2, 64).values; });
  };
  EXPECT_EQ(trace(1), trace(3));
}

TEST(Guiding, IsDroppedForAThingUnderAnOpenSky) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.7F), At({0, 0, 0}, glm::dvec3(9)));
  set.Add(BallMesh(), Matte(0.5F), At({0, 1, 0}));
  set.scene.environment.color = glm::vec3(1);
  set.state.camera = LookingAt({0, 2, 5}, {0, 1, 0});
  set.flags.set_samples_per_pixel(2 * kForAGuide);
  const auto shot = set.Shoot(SettingsFor(kSize, kSize, {1}));
  ASSERT_GT(LearningBudgetOf(shot->settings()).training, 0);
  EXPECT_EQ(FirstFrame(shot).lesson.world.guide, nullptr);
}

TEST(Guiding, IsNotLearnedForFewPaths) {
  v1::RenderSettings settings = SettingsFor(256, 256, {1});
  settings.set_samples_per_pixel(128);
  EXPECT_EQ(LearningBudgetOf(settings).training, 0);
  settings.set_samples_per_pixel(4096);
  EXPECT_GT(LearningBudgetOf(settings).training, 0);
  v1::RenderSettings capped = settings;
  capped.set_noise_threshold(0.01);
  EXPECT_EQ(LearningBudgetOf(capped).training, 0);
  settings.mutable_region()->set_width(16);
  settings.mutable_region()->set_height(16);
  EXPECT_EQ(LearningBudgetOf(settings).training, 0);
}

}  // namespace
}  // namespace residua
