// Whole jobs, planned and traced in memory.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>

#include "tests/support/bias_check.h"
#include "tests/support/paths.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

using testing::HasSubstr;

v1::RenderSettings JobFor(int size, int first, int last, int samples, v1::PlanKind plan) {
  std::vector<int> frames(last - first + 1);
  std::iota(frames.begin(), frames.end(), first);
  v1::RenderSettings settings = SettingsFor(size, size, frames, 4);
  settings.set_samples_per_pixel(samples);
  settings.set_plan(plan);
  return settings;
}

JobResult RunExample(const std::string& name, const v1::RenderSettings& settings) {
  return LocalFarm().Run(LoadOrThrow(ExamplePath(name), settings));
}

const v1::FramePlan& PlanOf(const JobResult& job, int index) {
  return job.rounds.back().frames(index);
}

// A cube that slides over a floor, beside a wall, and hops in `hops`.
std::shared_ptr<const Shot> SlidingCube(const v1::RenderSettings& settings,
                                        const std::vector<int>& hops = {}, float lamp = 15) {
  SetBuilder set;
  set.Add(CubeMesh(true), Matte(0.7F), At({0, 2, 0}, {3, 2, 5}));
  set.Add(SquareMesh(), Glowing(lamp), TurnedOver(At({0, 3.9, 0}, glm::dvec3(0.6))));
  const uint32_t cube = set.Add(CubeMesh(), Matte(0.5F), At({-1, 0.3, 0}, glm::dvec3(0.3)));
  set.state.camera = LookingAt({0, 2, 4.5}, {0, 1, 0}, 1);
  std::vector<FrameState> later(settings.frames_size() - 1, set.state);
  for (int i = 0; i < static_cast<int>(later.size()); ++i) {
    later[i].objects[cube].to_world[3] +=
        glm::dvec4(0.03 * (i + 1), std::ranges::count(hops, i + 2) > 0 ? 0.2 : 0, 0, 0);
  }
  return set.Shoot(settings, later);
}

TEST(Planner, StillFramesCostNothingAndAChangedCameraOrLampIsPlain) {
  const JobResult job = RunExample("cornell-mixed.glb", JobFor(32, 1, 40, 16, v1::PLAN_KIND_CHAIN));
  EXPECT_EQ(PlanOf(job, 0).kind(), "key");
  EXPECT_EQ(PlanOf(job, 5).kind(), "unchanged");
  EXPECT_EQ(PlanOf(job, 5).node(), PlanOf(job, 0).node());
  EXPECT_EQ(PlanOf(job, 5).passes_size(), 0);
  EXPECT_EQ(PlanOf(job, 15).kind(), "residual");
  EXPECT_EQ(PlanOf(job, 15).parent_frame(), 15);
  EXPECT_FALSE(PlanOf(job, 15).on_plate());
  EXPECT_THAT(PlanOf(job, 15).dynamic_objects(), testing::ElementsAre("cube"));
  EXPECT_THAT(PlanOf(job, 28).reason(), HasSubstr("camera"));
  EXPECT_THAT(PlanOf(job, 36).reason(), HasSubstr("light"));

  const JobResult plain =
      RunExample("cornell-mixed.glb", JobFor(32, 1, 40, 16, v1::PLAN_KIND_INDEPENDENT));
  EXPECT_EQ(plain.rounds.size(), 1U);
  EXPECT_EQ(job.frames.at(29).values, plain.frames.at(29).values);
}

class EachPlan : public testing::TestWithParam<v1::PlanKind> {};
INSTANTIATE_TEST_SUITE_P(Plans, EachPlan, testing::Values(v1::PLAN_KIND_AUTO, v1::PLAN_KIND_CHAIN));

TEST_P(EachPlan, KeepsThePromiseOfQualityForFewerRays) {
  constexpr int kFrames = 12;
  constexpr int kSamples = 128;
  v1::RenderSettings settings = JobFor(64, 1, kFrames, kSamples, GetParam());
  const JobResult a = LocalFarm().Run(SlidingCube(settings));
  settings.set_seed(1);
  const JobResult b = LocalFarm().Run(SlidingCube(settings));
  PassRunner runner(SlidingCube(settings));
  for (const int frame : {1, kFrames}) {
    const TaskResult traced = RunPass(runner.tracer(), runner.PlainPass(frame, kSamples, 7));
    const Film plain = OrThrow(DecodeFilm(traced.film));
    const Error promised = ErrorOfTwins(plain, runner.Plain(frame, kSamples, 8), plain);
    const Error delivered = ErrorOfTwins(a.frames.at(frame), b.frames.at(frame), plain);
    EXPECT_LT(delivered.mean, 1.15 * promised.mean) << frame;
    EXPECT_LT(delivered.tile, 1.5 * promised.tile) << frame;
    // A key frame's long runs are stratified better than its MIS pilot's, so it beats its estimate.
    // Hence the bounds are uneven: the estimate may be 60% too cautious, but only 20% too hopeful.
    EXPECT_THAT(PlanOf(a, frame - 1).estimated_error() / delivered.mean,
                testing::AllOf(testing::Gt(0.8), testing::Lt(1.6)));
    EXPECT_LT(a.rays, kFrames * traced.rays / 2);
  }
}

// Tests the first frame and the last, which must be a residual. Their noise would hide a wrong
// residual, so `with_change` tests their difference too.
void ExpectNoBias(v1::RenderSettings settings, bool with_change,
                  const std::function<std::shared_ptr<const Shot>(v1::RenderSettings)>& shoot) {
  const int first = settings.frames(0);
  const int last = *settings.frames().rbegin();
  PassRunner runner(shoot(settings));
  std::vector<std::map<int, Film>> jobs;
  size_t plain_jobs = 0;
  const auto ours = [&](int frame, int seed) {
    if (seed == std::ssize(jobs)) {
      settings.set_seed(seed);
      JobResult job = LocalFarm().Run(shoot(settings));
      plain_jobs += PlanOf(job, last - first).kind() == "residual" ? 0 : 1;
      jobs.push_back({{first, job.frames.at(first)}, {last, job.frames.at(last)}});
    }
    return jobs[seed].at(frame);
  };
  const auto plain = [&](int frame, int seed) { return runner.Plain(frame, 256, 10000 + seed); };
  const auto change = [&](const auto& render) {
    return [&](int seed) { return Plus(render(last, seed), render(first, seed), -1); };
  };
  for (const int frame : {first, last}) {
    EXPECT_TRUE(BiasCheck(std::bind_front(plain, frame)).Passes(std::bind_front(ours, frame)))
        << frame;
  }
  if (with_change) {
    EXPECT_TRUE(BiasCheck(change(plain)).Passes(change(ours)));
  }
  // After a firefly in its pilots, a seed's residuals may be too dear even for a chain.
  EXPECT_LE(4 * plain_jobs, jobs.size());
}

TEST_P(EachPlan, HasNoBias) {
  ExpectNoBias(JobFor(16, 1, GetParam() == v1::PLAN_KIND_AUTO ? 12 : 6, 256, GetParam()), true,
               [](const v1::RenderSettings& settings) { return SlidingCube(settings); });
}

TEST(Planner, VeryDimAndVeryBrightShotsAreAsCleanAsAnyOther) {
  v1::RenderSettings settings = JobFor(32, 1, 6, 64, v1::PLAN_KIND_AUTO);
  for (const float scale : {1e-7F, 1e9F}) {
    const auto scaled_back = [&](const Film& film) {
      return Plus(Film(film.shape), film, 1 / scale);
    };
    std::vector<Film> ours;
    std::vector<Film> plain;
    for (const int seed : {0, 1}) {
      settings.set_seed(seed);
      const auto shot = SlidingCube(settings, {}, 15 * scale);
      const JobResult job = LocalFarm().Run(shot);
      EXPECT_EQ(PlanOf(job, 5).kind(), "residual");
      ours.push_back(scaled_back(job.frames.at(6)));
      plain.push_back(scaled_back(PassRunner(shot).Plain(6, 64, seed)));
    }
    EXPECT_LT(ErrorOfTwins(ours[0], ours[1], plain[0]).mean,
              1.5 * ErrorOfTwins(plain[0], plain[1], plain[0]).mean)
        << scale;
  }
}

TEST(LongPlanner, ChainsAgreeWithIndependentFramesOnTheBenchmarkShots) {
  if (!std::filesystem::exists(SharedPath("shots"))) GTEST_SKIP() << "the shots are not there";
  for (const std::string name : {"cornell-mixed", "dining-room", "living-room"}) {
    v1::RenderSettings settings = JobFor(16, 21, 24, 256, v1::PLAN_KIND_CHAIN);
    if (name.ends_with("room")) SetSky(settings, 8);
    SCOPED_TRACE(name);
    ExpectNoBias(settings, false, [&](const v1::RenderSettings& seeded) {
      return LoadOrThrow(SharedPath("shots/" + name + ".glb"), seeded);
    });
  }
}

TEST(Planner, RendersPlainlyWhereNoResidualPays) {
  SetBuilder set;
  const uint32_t room = set.Add(CubeMesh(true), Matte(0.7F), At({0, 0, 0}, glm::dvec3(3)));
  set.Add(SquareMesh(), Glowing(15), TurnedOver(At({0, 1.5, 0})));
  std::vector<FrameState> later(2, set.state);
  later[0].objects[room].to_world = At({0.8, 0, 0}, {2, 2, 4});
  later[1].objects[room].to_world = At({-0.8, 0, 0}, {4, 2, 2});
  const JobResult job =
      LocalFarm().Run(set.Shoot(JobFor(64, 1, 3, 128, v1::PLAN_KIND_AUTO), later));
  EXPECT_THAT(PlanOf(job, 1).reason(), HasSubstr("no residual pays"));
}

TEST(Planner, AThresholdOfNoiseLowersTheSamplesAndNeverRaisesThem) {
  const auto rays_at = [](double threshold) {
    v1::RenderSettings settings = JobFor(32, 1, 1, 1024, v1::PLAN_KIND_AUTO);
    settings.set_noise_threshold(threshold);
    return static_cast<double>(LocalFarm().Run(SlidingCube(settings)).rays);
  };
  EXPECT_LT(rays_at(0.1), 0.15 * rays_at(0));
  EXPECT_NEAR(rays_at(1e-6), rays_at(0), 0.1 * rays_at(0));
}

TEST(Planner, StartsAgainAfterThePilotsOfAnEarlierRelease) {
  const auto shot = SlidingCube(JobFor(32, 1, 8, 256, v1::PLAN_KIND_AUTO));
  std::vector<v1::Plan> earlier(1);
  for (const v1::Role role : {v1::ROLE_BASE, v1::ROLE_YARDSTICK, v1::ROLE_PLAIN, v1::ROLE_LINK}) {
    earlier[0].add_passes()->set_role(role);
  }
  LocalFarm farm;
  const v1::Plan plan = OrThrow(PlanNextRound(*shot, earlier, farm));
  EXPECT_EQ(plan.passes_size(), OrThrow(PlanNextRound(*shot, {}, farm)).passes_size());
  EXPECT_EQ(plan.passes(0).id(), 5U);
}

TEST(Planner, ALongTakesPlateIsTracedWhileItsLastRoundIsPlanned) {
  const JobResult job = LocalFarm().Run(SlidingCube(JobFor(32, 1, 48, 256, v1::PLAN_KIND_AUTO)));
  const v1::Plan& checking = job.rounds.end()[-2];
  const v1::Plan& last = job.rounds.back();
  ASSERT_EQ(checking.unread_size(), 1);
  const auto plate = std::ranges::find(checking.passes(), checking.unread(0), &v1::Pass::id);
  EXPECT_EQ(plate->role(), v1::ROLE_BASE);
  EXPECT_EQ(std::ranges::count(last.passes(), v1::ROLE_BASE, &v1::Pass::role), 0);
  EXPECT_THAT(last.merges(0).inputs(), testing::Contains(plate->id()));
}

TEST(Planner, RetakeTracesOnlyWhatChangedAndUsesThePlateAgain) {
  v1::RenderSettings settings = JobFor(32, 1, 48, 256, v1::PLAN_KIND_AUTO);
  LocalFarm farm;
  const JobResult first = farm.Run(SlidingCube(settings));
  ASSERT_TRUE(PlanOf(first, 10).on_plate());
  settings.set_retake(true);
  EXPECT_EQ(farm.Run(SlidingCube(settings)).rays, 0U);

  const auto changed = SlidingCube(settings, {10, 11, 12});
  const JobResult retake = farm.Run(changed);
  EXPECT_LT(retake.rays, first.rays / 4);
  EXPECT_EQ(PlanOf(retake, 8).kind(), "reused");
  EXPECT_EQ(retake.frames.at(9).values, first.frames.at(9).values);
  EXPECT_TRUE(PlanOf(retake, 10).on_plate());
  PassRunner runner(changed);
  const Film plain = runner.Plain(11, 256, 5);
  EXPECT_LT(ErrorOfTwins(retake.frames.at(11), plain, plain).mean,
            1.3 * ErrorOfTwins(runner.Plain(11, 256, 6), plain, plain).mean);

  settings.set_samples_per_pixel(16);
  EXPECT_NE(PlanOf(farm.Run(SlidingCube(settings)), 0).kind(), "reused");
}

TEST(Planner, LoneResidualSpendsWhatItIsGivenAndIsTheDifference) {
  v1::RenderSettings settings = SettingsFor(32, 32, {1, 40});
  settings.set_residual_samples_per_pixel(256);
  const auto shot = LoadOrThrow(ExamplePath("cornell-slide.glb"), settings);
  const JobResult job = LocalFarm().Run(shot);
  PassRunner runner(shot);
  const TaskResult traced = RunPass(runner.tracer(), runner.PlainPass(40, 256, 0));
  const Film after = OrThrow(DecodeFilm(traced.film));
  const Film before = runner.Plain(1, 256);
  EXPECT_NEAR(static_cast<double>(job.rays) / static_cast<double>(traced.rays), 1, 0.25);
  EXPECT_LT(ErrorOfTwins(Plus(before, job.frames.at(40)), after, after).mean,
            ErrorOfTwins(before, after, after).mean / 50);
}

}  // namespace
}  // namespace residua
