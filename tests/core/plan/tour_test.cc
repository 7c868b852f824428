// Tours: shots whose camera moves or whose lights change.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>

#include "core/plan/graph/orders.h"
#include "core/plan/tours/keys.h"
#include "core/plan/tours/tour_pilots.h"
#include "core/render/world.h"
#include "tests/support/bias_check.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

// The objects of a room.
enum : uint32_t { kWalls, kCeilingLamp, kFloor, kPillar, kMirror, kVeil, kBall };

struct Story {
  std::string name;
  // `t` runs from 0 to 1 over the shot.
  std::function<void(FrameState& state, double t)> pose;
  std::function<void(v1::RenderSettings&)> set_up = [](v1::RenderSettings&) {};
  double most_rays = 0.5;  // Of plain frames', when it is planned.
  std::function<void(SetBuilder&)> dress = [](SetBuilder&) {};
};

void PrintTo(const Story& story, std::ostream* out) { *out << story.name; }

void Dolly(FrameState& state, double t) {
  state.camera = LookingAt({2 * t - 1, 1.5, 4.5 - t}, {0, 1, 0}, 0.9);
}

void Pan(FrameState& state, double t) {
  state.camera = LookingAt({0, 1.5, 4.5}, {2 * t - 1, 1, 0}, 1 - 0.3 * t);
}

PunctualLight Bulb(glm::dvec3 position, glm::vec3 intensity) {
  return {.intensity = intensity, .position = position, .radius = 0.1F};
}

// A camera that passes the pillar uncovers the mirror, and sees the ball through the veil.
std::shared_ptr<const Shot> Shoot(const Story& story, int frames, int size, int samples = 16,
                                  int seed = 0) {
  SetBuilder set;
  Material veil = Matte(0.8F);
  veil.alpha_mode = AlphaMode::kBlend;
  veil.base_color.a = 0.5F;
  set.Add(CubeMesh(true), Matte(0.6F), At({0, 1.9, 0}, {3, 2, 5}));
  set.Add(SquareMesh(), Glowing(8), TurnedOver(At({0, 3.8, 0}, glm::dvec3(0.8))));
  set.AddCopy({.base_color = {0.7, 0.3, 0.2, 1}, .metallic = 0, .roughness = 0.3F},
              At({0, 0, 0}, {3, 1, 5}));
  set.Add(CubeMesh(), {.base_color = {0.3, 0.8, 0.4, 1}, .metallic = 1, .roughness = 0.4F},
          At({0, 1.5, 2}, {0.15, 1.5, 0.15}));
  set.AddCopy({.base_color = {0.9, 0.9, 0.5, 1}, .metallic = 0.5F, .roughness = 0},
              At({-1, 1.2, -1}, {0.9, 0.9, 0.05}));
  set.AddCopy(veil, At({1, 1, 1}, {0.6, 0.8, 0.02}));
  set.Add(BallMesh(4), Matte(0.5F), At({1, 0.4, -0.5}, glm::dvec3(0.4)));
  story.dress(set);
  set.state.camera = LookingAt({0, 1.5, 4.5}, {0, 1, 0}, 0.9);
  std::vector<FrameState> later(frames - 1, set.state);
  story.pose(set.state, 0);
  for (int i = 1; i < frames; ++i) story.pose(later[i - 1], 1.0 * i / (frames - 1));
  std::vector<int> numbers(frames);
  std::iota(numbers.begin(), numbers.end(), 1);
  v1::RenderSettings settings = SettingsFor(size, size, numbers, 3);
  settings.set_samples_per_pixel(samples);
  settings.set_seed(seed);
  story.set_up(settings);
  return set.Shoot(settings, later);
}

Tour TourOf(const Shot& shot, const Survey& survey) {
  std::vector<std::vector<int>> wanted;
  for (const Take& take : survey.takes) wanted.push_back(take.frames);
  return SurveyTours(shot, survey, wanted).at(0);
}

// One frame from its tour's passes, with the same paths in every pixel, whether that pays or not.
class TouredFrame {
 public:
  TouredFrame(std::shared_ptr<const Shot> shot, size_t place)
      : shot_(std::move(shot)),
        place_(place),
        survey_(SurveyShot(*shot_)),
        tour_(TourOf(*shot_, survey_)),
        tracer_(OrThrow(Tracer::Create(shot_, survey_.layout))) {}

  Film operator()(int seed) {
    v1::RenderSettings settings = shot_->settings();
    settings.set_seed(seed + 1000);
    LocalFarm farm;
    Round round(settings, survey_.states, {}, farm);
    round.set_samples(64);
    const TourPilots pilots(round, survey_, tour_);
    const auto add = [&](const PassOrder& order, double paths) {
      return OrThrow(round.AddPass(Uniform(order, paths, 1, round.grid())));
    };
    const auto half = [&](size_t plate, const char* name) {
      PassOrder order = pilots.PlateOrder(plate);
      order.stream += name;
      return round.AddView(add(order, 1.5), place_, tour_.frames.size());
    };
    const CellMap whole(round.grid().cells(), 1);
    std::vector<Term> terms;
    for (const Part& part : pilots.PartsOf(place_)) {
      uint32_t node = add(part.order, 8);
      if (part.plate)
        node = round.AddJoinedPlate({node, half(*part.plate, "a"), half(*part.plate, "b")});
      terms.push_back({node, whole, part.tint});
    }
    for (size_t g = 0; !tour_.camera_moves() && g < tour_.lights.plates.size(); ++g) {
      terms.push_back({add(pilots.PlateOrder(g), 8), whole, tour_.lights.plates[g].tints[place_]});
    }
    if (!tour_.movers.empty()) {
      PassOrder residual = pilots.ResidualOrder(place_);
      residual.paths = {8, 4, 1024, 1024};
      terms.push_back({OrThrow(round.AddPass(residual)), whole});
    }
    const uint32_t picture = OrThrow(round.AddSum(terms));
    farm.Execute(std::move(round).Finish(), *tracer_);
    return OrThrow(DecodeFilm(OrThrow(farm.ReadNode(picture))));
  }

 private:
  std::shared_ptr<const Shot> shot_;
  size_t place_;
  Survey survey_;
  Tour tour_;
  std::shared_ptr<Tracer> tracer_;
};

void ChangeLamps(FrameState& state, double t) {
  const auto dim = static_cast<float>(t);
  state.materials[kCeilingLamp].emissive = {1, 1 - 0.7F * dim, 0.2F + 0.5F * dim};
  if (t > 0) state.lights.push_back(Bulb({-2, 2, 1}, glm::vec3(0, 3 * dim * dim, dim * dim)));
  state.lights.push_back(Bulb({2 * t - 1, 2.5, 0}, glm::vec3(2)));
}

std::vector<Story> Stories() {
  return {
      {"Dolly", Dolly},
      {"PanAndZoom", Pan},
      // So many samples repay a guide. The test's own passes take no more for that.
      {"Guided",
       [](FrameState& state, double t) {
         Dolly(state, t);
         state.objects[kCeilingLamp].to_world = At({0, 3.3, 0}, glm::dvec3(0.8));
         state.lights = {Bulb({0, 2, -7}, glm::vec3(500))};
       },
       [](v1::RenderSettings& settings) { settings.set_samples_per_pixel(16384); }},
      {"PanWithANearPlaneThatCutsThePillar",
       [](FrameState& state, double t) {
         state.camera = LookingAt({0, 1.5, 4.5}, {6 * t - 3, 1, 0}, 1.2);
         state.camera.clip_near = 2.25;
       }},
      {"WideFilterLensAndExposure",
       [](FrameState& state, double t) {
         Dolly(state, t);
         state.camera.aperture_radius = 0.1 + 0.2 * t;
         state.camera.focus_distance = 6;
         state.camera.exposure = 1 + t;
       },
       [](v1::RenderSettings& settings) {
         settings.set_filter(v1::PIXEL_FILTER_BLACKMAN_HARRIS);
         settings.set_filter_width(1.5);
       }},
      {"Orthographic",
       [](FrameState& state, double t) {
         Dolly(state, t);
         state.camera.orthographic = true;
         state.camera.half_height = 1 + 0.3 * t;
       }},
      {"Blurred", Dolly, [](v1::RenderSettings& settings) { settings.set_shutter(1); }},
      {"ALampThatGlossyLobesMiss",
       [](FrameState& state, double t) {
         Dolly(state, t);
         state.lights = {Bulb({0, 1.5, -0.5}, glm::vec3(6))};
         state.lights[0].visibility.hidden_from = RayKind::kGlossy;
       }},
      {"LampsChange", ChangeLamps},
      {"AllChangesAndTheBallGlows",
       [](FrameState& state, double t) {
         Dolly(state, t);
         ChangeLamps(state, t);
         state.materials[kBall] = Glowing(2, 0.5F);
         state.objects[kBall].to_world[3].x -= t;
       }},
  };
}

class EachStory : public testing::TestWithParam<Story> {};
INSTANTIATE_TEST_SUITE_P(Tours, EachStory, testing::ValuesIn(Stories()),
                         [](const auto& info) { return info.param.name; });

// The fourth of seven frames is a key, and the second is not.
void ExpectNoBias(const Story& story, const std::vector<int>& frames, float error) {
  const auto shot = Shoot(story, 7, 24);
  PassRunner runner(shot);
  for (const int frame : frames) {
    BiasCheck check([&](int seed) { return runner.Plain(frame, 32, seed); });
    EXPECT_TRUE(check.Passes(TouredFrame(shot, frame - 1), error)) << frame;
  }
}

TEST_P(EachStory, HasNoBias) { ExpectNoBias(GetParam(), {2}, 0.03F); }

TEST(Tours, TheGuidedStoryHasAGuide) {
  const auto shot = Shoot(Stories()[2], 7, 24);
  const auto stage = OrThrow(Stage::Create(shot, SurveyShot(*shot).layout));
  v1::StateRef first;
  first.set_frame(1);
  EXPECT_NE(OrThrow(stage->MakeWorld(first)).guide, nullptr);
}

TEST(LongTours, AreWithinAHundredthOfPlainFrames) {
  for (const Story& story : Stories()) {
    SCOPED_TRACE(story.name);
    ExpectNoBias(story, {1, 2, 4}, 0.01F);
  }
}

TEST(Tours, LampsThatChangeInStepShareAPlateAndOneThatMovesHasNone) {
  const auto shot = Shoot({.pose =
                               [](FrameState& state, double t) {
                                 const auto dim = static_cast<float>(t);
                                 if (t > 0) state.lights.push_back(Bulb({1, 2, 1}, {dim, 0, 0}));
                                 state.lights.push_back(Bulb({t, 2, 0}, glm::vec3(1)));
                                 state.lights.push_back(Bulb({2, 2, 1}, glm::vec3(1)));
                                 if (t > 0)
                                   state.lights.push_back(Bulb({0, 2, 1}, glm::vec3(3 * dim)));
                               }},
                          5, 8);
  const LightGroups groups = TourOf(*shot, SurveyShot(*shot)).lights;
  ASSERT_EQ(groups.plates.size(), 2U);
  EXPECT_TRUE(groups.plates[0].lights.background());
  EXPECT_THAT(groups.plates[0].lights.emitters(), ElementsAre(kCeilingLamp));
  EXPECT_THAT(groups.plates[0].lights.lamps(), ElementsAre(1));
  EXPECT_EQ(groups.plates[1].frame, 5);
  EXPECT_THAT(groups.plates[1].lights.lamps(), ElementsAre(0, 3));
  EXPECT_EQ(groups.plates[1].tints[0], glm::vec3(0));
  EXPECT_EQ(groups.plates[1].tints[1], glm::vec3(0.25F));
  EXPECT_THAT(groups.moving[0].lamps(), ElementsAre(0));
  EXPECT_THAT(groups.moving[1].lamps(), ElementsAre(1));
  EXPECT_THAT(groups.standing[1].lamps(), ElementsAre(0, 2, 3));
}

TEST(Tours, BothSidesOfACutGetKeysAndAViewThatReturnsGetsNoSecond) {
  std::vector<Camera> cameras(40, LookingAt({0, 1, 4}, {0, 1, 0}));
  std::fill_n(cameras.begin() + 20, 2, LookingAt({4, 1, 0}, {0, 1, 0}));
  EXPECT_THAT(ChooseKeys(cameras), ElementsAre(0, 20));
}

TEST(Tours, ACutBackToAStandingCameraGoesOnWithItsTake) {
  const auto shot = Shoot({.pose =
                               [](FrameState& state, double t) {
                                 Dolly(state, t > 0.3 && t < 0.7 ? 1 : 0);
                                 state.objects[kBall].to_world[3].x -= t;
                               }},
                          9, 8);
  const Survey survey = SurveyShot(*shot);
  ASSERT_EQ(survey.takes.size(), 2U);
  EXPECT_THAT(survey.takes[0].frames, ElementsAre(0, 1, 2, 6, 7, 8));
  EXPECT_THAT(survey.takes[0].movers, ElementsAre(kBall));
}

// Dark slats before a bright pane, whose pixels count for far more than their cells' means show.
void HangBlinds(SetBuilder& set) {
  set.Add(CubeMesh(), Glowing(8), At({1.8, 2.8, -4.8}, {0.8, 0.8, 0.01}));
  for (int slat = 0; slat < 3; ++slat) {
    set.AddCopy(Matte(0.01F), At({1.8, 2.25 + 0.55 * slat, -4.7}, {0.9, 0.16, 0.01}));
  }
}

class EachPlannedTour : public testing::TestWithParam<Story> {};
INSTANTIATE_TEST_SUITE_P(
    Tours, EachPlannedTour,
    testing::Values(Story{.name = "Dolly", .pose = Dolly, .most_rays = 0.6},
                    Story{"PanWithAMover",
                          [](FrameState& state, double t) {
                            Pan(state, t);
                            state.objects[kBall].to_world[3].x -= t;
                          }},
                    Story{.name = "PanPastBrightThingsInTheDark",
                          .pose =
                              [](FrameState& state, double t) {
                                Pan(state, t);
                                state.objects[kWalls].visibility.hidden_from = RayKind::kCamera;
                                state.objects[kMirror].material = state.objects[kVeil].material =
                                    kBall;
                                state.camera.exposure = 8;
                              },
                          .most_rays = 0.7},
                    Story{.name = "PanPastBlinds", .pose = Pan, .dress = HangBlinds},
                    Story{"Dimming",
                          [](FrameState& state, double t) {
                            state.materials[kCeilingLamp].emissive.g = static_cast<float>(t);
                          }}),
    [](const auto& info) { return info.param.name; });

TEST_P(EachPlannedTour, KeepsThePromiseForFewerRays) {
  constexpr int kFrames = 32;
  constexpr int kSamples = 128;
  const auto shoot = [&](int seed) { return Shoot(GetParam(), kFrames, 40, kSamples, seed); };
  const JobResult a = LocalFarm().Run(shoot(0));
  const JobResult b = LocalFarm().Run(shoot(1));
  EXPECT_THAT(a.rounds.back().summary(1), HasSubstr("all"));
  PassRunner runner(shoot(0));
  // The promise is of the mean over seeds, for which a run of frames stands.
  constexpr int kRun = 8;
  for (int first = 1; first <= kFrames; first += kRun) {
    const int middle = first + kRun / 2;
    const TaskResult traced = RunPass(runner.tracer(), runner.PlainPass(middle, kSamples, 7));
    const Film truth = runner.Plain(middle, 4 * kSamples, 9);
    const Error promised =
        ErrorOfTwins(OrThrow(DecodeFilm(traced.film)), runner.Plain(middle, kSamples, 8), truth);
    Error delivered{};
    for (int frame = first; frame < first + kRun; ++frame) {
      const Error own =
          ErrorOfTwins(a.frames.at(frame), b.frames.at(frame), runner.Plain(frame, 64, 9));
      delivered.mean += own.mean / kRun;
      delivered.tile += own.tile / kRun;
    }
    EXPECT_LT(delivered.mean, 1.15 * promised.mean) << first;
    EXPECT_LT(delivered.tile, 1.5 * promised.tile) << first;
    EXPECT_NEAR(MeanOf(a.frames.at(middle)) / MeanOf(truth), 1, 0.01) << first;
    EXPECT_LT(a.rays, GetParam().most_rays * kFrames * traced.rays);
  }
}

TEST(Tours, ARoomOfMirrorsIsPlainAndSaysWhy) {
  const JobResult job =
      LocalFarm().Run(Shoot({.pose =
                                 [](FrameState& state, double t) {
                                   Dolly(state, t);
                                   for (const uint32_t i : {kWalls, kFloor, kVeil}) {
                                     state.materials[i] = {.roughness = 0};
                                   }
                                   state.materials[kWalls].emissive = glm::vec3(1);
                                 }},
                            24, 32, 128));
  EXPECT_EQ(job.rounds.back().frames(5).kind(), "key");
  EXPECT_THAT(job.rounds.back().summary(1), HasSubstr("share too little"));
}

}  // namespace
}  // namespace residua
