// The layers of AOV_LIGHTS.

#include "core/plan/light_layers.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <numeric>

#include "tests/support/body_builder.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

// A floor and a wall, a glowing panel and a box. `pose` gets a time from 0 to 1.
struct LitCorner {
  enum : uint32_t { kGround, kWall, kPanel, kBox };

  LitCorner() {
    set.Add(SquareMesh(), Matte(0.6F), At({0, 0, 0}, glm::dvec3(4)));
    set.Add(CubeMesh(), Matte(0.7F), At({0, 2, -2}, {4, 2, 0.1}));
    set.Add(SquareMesh(), Glowing(6), TurnedOver(At({0, 3.5, 0}, glm::dvec3(0.6))));
    set.Add(CubeMesh(), Matte(0.5F), At({1, 0.2, 0}, glm::dvec3(0.2)));
    set.scene.objects[kPanel].name = "panel.001";
    set.state.camera = LookingAt({0, 1.5, 4.5}, {0, 1, 0}, 0.7);
    set.flags.add_aovs(v1::AOV_LIGHTS);
  }

  void AddLamp(const std::string& name, double x, glm::vec3 intensity) {
    set.scene.light_names.push_back(name);
    set.state.lights.push_back({.intensity = intensity, .position = {x, 2, 1}, .radius = 0.3F});
  }

  std::shared_ptr<const Shot> Shoot(int frames, const std::function<void(FrameState&, float)>& pose,
                                    int samples = 16) const {
    SetBuilder first = set;
    std::vector<FrameState> later(frames - 1, set.state);
    pose(first.state, 0);
    for (int i = 1; i < frames; ++i) pose(later[i - 1], static_cast<float>(i / (frames - 1.0)));
    std::vector<int> numbers(frames);
    std::iota(numbers.begin(), numbers.end(), 1);
    v1::RenderSettings settings = SettingsFor(40, 40, numbers, 3);
    settings.set_samples_per_pixel(samples);
    return first.Shoot(settings, later);
  }

  SetBuilder set;
};

std::vector<std::string> NamesOfLayers(const Shot& shot) {
  std::vector<std::string> names;
  for (const LightLayer& layer : SurveyLightLayers(shot)) names.push_back(layer.name);
  return names;
}

// Layer 0 is the picture.
Film LayerOf(const Film& film, int layer) {
  Film part({film.shape.width, film.shape.height, 3});
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    std::copy_n(film.at(pixel) + ptrdiff_t{3} * layer, 3, part.at(pixel));
  }
  return part;
}

void ExpectThePictureToBeTheirSum(const Film& film) {
  Film rest = LayerOf(film, 0);
  for (int layer = 1; layer < film.shape.channels / 3; ++layer) {
    rest = Plus(rest, LayerOf(film, layer), -1);
  }
  EXPECT_LT(std::ranges::max(rest.values), 1e-4);
  EXPECT_GT(std::ranges::min(rest.values), -1e-4);
}

TEST(LightLayers, LampsThatDimInStepShareOneAndNamesAreMadeUsable) {
  LitCorner corner;
  corner.AddLamp("candle", -2, {3, 2, 0});
  corner.AddLamp("a key", 0, glm::vec3(1));
  corner.AddLamp("other candle", 2, glm::vec3(1));
  corner.AddLamp("a.key", 1, glm::vec3(1));
  corner.AddLamp("", 1.5, glm::vec3(1));
  const auto shot = corner.Shoot(4, [](FrameState& state, float t) {
    for (const int candle : {0, 2}) state.lights[candle].intensity *= 1 + t;
    state.lights[4].position.y += t;
  });
  EXPECT_THAT(NamesOfLayers(*shot),
              ElementsAre("candle", "lamp_4", "a_key", "a_key_2", "panel_001"));
  EXPECT_THAT(SurveyLightLayers(*shot)[0].lights.lamps(), ElementsAre(0, 2));
}

TEST(LightLayers, TooManyLightsAreFoldedAndNoneIsLost) {
  LitCorner corner;
  corner.set.scene.environment.color = glm::vec3(1);
  for (int i = 0; i < 12; ++i) corner.AddLamp(std::string(1, "abcdefghijkl"[i]), i, glm::vec3(1));
  const auto moving = [&](int count) {
    return corner.Shoot(2, [count](FrameState& state, float t) {
      for (int i = 0; i < count; ++i) state.lights[i].position.y += t;
    });
  };
  EXPECT_THAT(NamesOfLayers(*moving(1)), ElementsAre("world", "a", "steady"));
  EXPECT_THAT(NamesOfLayers(*moving(9)),
              ElementsAre("world", "a", "b", "c", "d", "e", "f", "rest"));
  const v1::LightGroup rest = SurveyLightLayers(*moving(9)).back().lights;
  EXPECT_THAT(rest.lamps(), ElementsAre(6, 7, 8, 9, 10, 11));
  EXPECT_THAT(rest.emitters(), ElementsAre(LitCorner::kPanel));
}

struct LitStory {
  std::string name;
  std::function<void(FrameState&, float)> pose;
};

void PrintTo(const LitStory& story, std::ostream* out) { *out << story.name; }

void SlideBox(FrameState& state, float t) { state.objects[LitCorner::kBox].to_world[3].x -= t; }

class EachLitStory : public testing::TestWithParam<LitStory> {};
INSTANTIATE_TEST_SUITE_P(
    LightLayers, EachLitStory,
    testing::Values(LitStory{"AMover", SlideBox},
                    LitStory{"ALampComesOn",
                             [](FrameState& state, float t) {
                               SlideBox(state, t);
                               state.lights[0].intensity *= t;
                             }},
                    LitStory{"APanWithALampThatMoves",
                             [](FrameState& state, float t) {
                               state.camera = LookingAt({0, 1.5, 4.5}, {t - 0.5, 1, 0}, 0.7);
                               state.lights[0].position.x += t;
                             }}),
    [](const auto& info) { return info.param.name; });

// Each is held against plain frames of a scene that has no other light.
TEST_P(EachLitStory, HasEachLightAloneInItsLayer) {
  constexpr int kFrames = 24;
  LitCorner corner;
  corner.set.scene.environment.color = {0.1, 0.2, 0.4};
  corner.AddLamp("bulb", -1, {4, 2, 1});
  const JobResult job = LocalFarm().Run(corner.Shoot(kFrames, GetParam().pose, 256));
  const v1::FramePlan& plan = job.rounds.back().frames(11);
  ASSERT_THAT(
      plan.channels(),
      ElementsAre("light_world.R", "light_world.G", "light_world.B", "light_bulb.R", "light_bulb.G",
                  "light_bulb.B", "light_panel_001.R", "light_panel_001.G", "light_panel_001.B"));
  EXPECT_EQ(plan.kind(), "residual");
  EXPECT_THAT(job.rounds.back().summary(), Contains(HasSubstr("light_world, light_bulb")));
  for (int layer = 1; layer <= 3; ++layer) {
    LitCorner alone = corner;
    if (layer != 1) alone.set.scene.environment.color = glm::vec3(0);
    if (layer != 2) alone.set.state.lights[0].intensity = glm::vec3(0);
    if (layer != 3) alone.set.state.materials[LitCorner::kPanel] = Glowing(0);
    PassRunner runner(alone.Shoot(kFrames, GetParam().pose));
    for (const int frame : {1, 12, kFrames}) {
      const Film truth = runner.Plain(frame, 256, 5);
      const Film delivered = LayerOf(job.frames.at(frame), layer);
      EXPECT_NEAR(MeanOf(delivered), MeanOf(truth), 0.01 * MeanOf(truth)) << layer << " " << frame;
      EXPECT_LT(ErrorOfTwins(delivered, truth, truth).mean, 1e-3) << layer << " " << frame;
    }
  }
  for (const auto& [frame, film] : job.frames) ExpectThePictureToBeTheirSum(film);
}

TEST(LightLayers, WhatGlowsWithoutBeingALampIsCountedOnce) {
  LitCorner corner;
  corner.AddLamp("bulb", -1, glm::vec3(1));
  corner.set.Add(CubeMesh(), Fog{.emission = glm::vec3(1)}.Even(),
                 At({-1, 1.2, 0}, glm::dvec3(0.5)));
  corner.set.state.materials[LitCorner::kWall].unlit = true;
  const auto shot = corner.Shoot(
      1, [](FrameState&, float) {}, 64);
  EXPECT_THAT(NamesOfLayers(*shot), ElementsAre("world", "bulb", "panel_001"));
  const Film film = LocalFarm().Run(shot).frames.at(1);
  EXPECT_NEAR(MeanOf(LayerOf(film, 0)) / MeanOf(PassRunner(shot).Plain(1, 64)), 1, 0.01);
}

TEST(LightLayers, TwinLampsThatSwapPlacesTakeTheirLightAlong) {
  LitCorner corner;
  corner.AddLamp("ann", -2, glm::vec3(4));
  corner.AddLamp("bob", 2, glm::vec3(4));
  const JobResult job = LocalFarm().Run(corner.Shoot(2, [](FrameState& state, float t) {
    if (t > 0) std::swap(state.lights[0].position, state.lights[1].position);
  }));
  const auto at_the_left = [&](int frame) { return LayerOf(job.frames.at(frame), 1).at(800)[0]; };
  EXPECT_GT(at_the_left(1), 2 * at_the_left(2));
}

TEST(LightLayers, FramesComeInOrderAndLeaveNothingThatPassesForAWholePlate) {
  LitCorner corner;
  corner.AddLamp("bulb", -1, glm::vec3(4));
  LocalFarm farm;
  const JobResult layered = farm.Run(corner.Shoot(24, SlideBox, 256));
  std::vector<int> frames;
  for (const v1::Pass& pass : layered.rounds.back().passes()) {
    if (pass.role() != v1::ROLE_BASE) frames.push_back(pass.state().frame());
  }
  EXPECT_TRUE(std::ranges::is_sorted(frames));

  corner.set.flags.Clear();
  corner.set.flags.set_retake(true);
  const auto shot = corner.Shoot(
      24, [](FrameState& state, float t) { SlideBox(state, t < 0.5F ? t : 1.1F * t); }, 256);
  const JobResult retake = farm.Run(shot);
  EXPECT_EQ(retake.rounds.back().frames(0).kind(), "reused");
  EXPECT_EQ(retake.frames.at(1).values, LayerOf(layered.frames.at(1), 0).values);
  EXPECT_NEAR(MeanOf(retake.frames.at(24)) / MeanOf(PassRunner(shot).Plain(24, 64)), 1, 0.01);
}

}  // namespace
}  // namespace residua
