// The whole estimator, against the difference of two plain renders.

#include <gtest/gtest.h>

#include "core/contract/path_techniques.h"
#include "tests/core/residual/graph_edits.h"
#include "tests/core/residual/visibility_edits.h"
#include "tests/support/bias_check.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

constexpr v1::Estimator kDynamicPaths = v1::ESTIMATOR_DYNAMIC_PATHS;

std::shared_ptr<const Shot> Reshot(const std::shared_ptr<const Shot>& shot,
                                   const std::function<void(v1::RenderSettings&)>& change) {
  v1::RenderSettings settings = shot->settings();
  change(settings);
  return WithSettings(shot, settings);
}

// With and without the mappings. `paths` are for each pixel.
void ExpectNoBias(const std::shared_ptr<const Shot>& shot, double samples, double paths,
                  float error = 0.05F) {
  // Technique 7 may be left alone, and must then meet a sliver of a block in most seeds.
  const double traced = std::max(paths / 4, 32.0);
  const std::vector<double> all{paths, 2 * paths, paths, paths, 2 * paths, paths, traced};
  const auto unmapped = Reshot(shot, [](v1::RenderSettings& to) { to.set_no_path_mapping(true); });
  BiasCheck check(PlainDifference(shot, samples));
  EXPECT_TRUE(check.Passes(Residual(shot, kDynamicPaths, all), error));
  EXPECT_TRUE(check.Passes(Residual(unmapped, kDynamicPaths, all), error));
}

class DynamicPathsOn : public testing::TestWithParam<Edit> {};
class LongDynamicPathsOn : public DynamicPathsOn {};
const auto kEditName = [](const auto& info) { return info.param.name; };
INSTANTIATE_TEST_SUITE_P(Edits, DynamicPathsOn, testing::ValuesIn(Edits()), kEditName);
INSTANTIATE_TEST_SUITE_P(Graphs, DynamicPathsOn, testing::ValuesIn(GraphEdits()), kEditName);
INSTANTIATE_TEST_SUITE_P(LongGraphs, LongDynamicPathsOn, testing::ValuesIn(GraphEdits()),
                         kEditName);
INSTANTIATE_TEST_SUITE_P(Visibility, DynamicPathsOn, testing::ValuesIn(VisibilityEdits()),
                         kEditName);
INSTANTIATE_TEST_SUITE_P(LongEdits, LongDynamicPathsOn, testing::ValuesIn(Edits()), kEditName);

TEST_P(DynamicPathsOn, AgreesWithPathTracingRoughly) {
  ExpectNoBias(ShootEdit(GetParam(), 8), 256, 16, GetParam().noisy ? 0.5F : 0.2F);
}

TEST_P(LongDynamicPathsOn, AgreesWithPathTracing) {
  ExpectNoBias(ShootEdit(GetParam(), 8), 1024, 96);
}

TEST(DynamicPaths, AgreesWithPathTracingWhenTheMoverLiesInItsGhostsPlane) {
  ExpectNoBias(LoadOrThrow(ExamplePath("cornell-slide.glb"), SettingsFor(8, 8, {44, 49})), 512, 32);
}

TEST(DynamicPaths, AgreesWithPathTracingWhereItTracesAsCorrelatedDoes) {
  const std::vector<Edit> edits = VisibilityEdits();
  ExpectNoBias(ShootEdit(*std::ranges::find(edits, "MoverForTheCameraAlone", &Edit::name), 8), 256,
               512);
}

TEST(DynamicPaths, KeepsATransparentBackgroundEmpty) {
  const auto shot = ShootEdit({.both =
                                   [](SetBuilder& set) {
                                     set.scene.environment.color = glm::vec3(1);
                                     set.state.objects[kFloor].visible =
                                         set.state.objects[kWall].visible = false;
                                   }},
                              8);
  ExpectNoBias(Reshot(shot, [](auto& to) { to.set_transparent_background(true); }), 256, 24);
}

// Whichever technique has nearly all the weight, the weights of real paths must sum to one.
TEST(DynamicPaths, AgreesWithPathTracingInAnyProportions) {
  const auto shot = ShootEdit({}, 8);
  BiasCheck check(PlainDifference(shot, 512));
  for (int favoured = 0; favoured < kPathTechniques; ++favoured) {
    std::vector<double> paths(kPathTechniques, 8);
    paths[favoured] = 128;
    EXPECT_TRUE(check.Passes(Residual(shot, kDynamicPaths, paths))) << favoured + 1;
  }
  EXPECT_TRUE(check.Passes(Residual(shot, kDynamicPaths, {0, 0, 0, 0, 0, 0, 256})));
}

JobResult RenderResidualAlone(const Edit& edit, bool layers) {
  return LocalFarm().Run(Reshot(ShootEdit(edit, 16), [&](v1::RenderSettings& settings) {
    settings.set_estimator(kDynamicPaths);
    settings.set_residual_samples_per_pixel(512);
    settings.set_technique_layers(layers);
  }));
}

Film LayerOf(const Film& film, uint32_t layer) {
  Film rgb({film.shape.width, film.shape.height});
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    std::copy_n(film.at(pixel) + 3 * layer, 3, rgb.at(pixel));
  }
  return rgb;
}

TEST(DynamicPaths, WeightedLayersSumToTheResidualAndLeaveItUnchanged) {
  const JobResult job = RenderResidualAlone({}, true);
  const Film& film = job.frames.at(2);
  const auto& channels = job.rounds.back().frames(0).channels();
  ASSERT_EQ(film.shape.channels, 3 + channels.size());
  EXPECT_EQ(channels[3 * WeightedLayer(kGhostFromEmitter) - 3], "ghost_from_emitter.weighted.R");
  EXPECT_EQ(LayerOf(film, 0).values, RenderResidualAlone({}, false).frames.at(2).values);
  Film rest = LayerOf(film, 0);
  for (int technique = 0; technique < kPathTechniques; ++technique) {
    const Film layer = LayerOf(film, WeightedLayer(static_cast<PathTechnique>(technique)));
    EXPECT_NE(MeanOf(layer), 0);
    rest = Plus(rest, layer, -1);
  }
  for (const float value : rest.values) EXPECT_NEAR(value, 0, 1e-5);
}

// Techniques 1, 2 and 7 can each find all of a repainted object's direct light.
TEST(DynamicPaths, MaterialEditNeedsNoGhostsAndUnweightedLayersAreWholeImages) {
  const Edit repaint{.after =
                         [](FrameState& state) {
                           state.objects[kMover].to_world = At({-0.5, 0.5, 0}, glm::dvec3(0.5));
                           state.materials[kMover] = Matte(0.9F);
                         },
                     .max_depth = 1};
  const Film film = RenderResidualAlone(repaint, true).frames.at(2);
  const double whole = MeanOf(LayerOf(film, 0));
  ASSERT_GT(whole, 0);
  for (const PathTechnique technique : {kDynamicFromEmitter, kDynamicFromSensor, kPathTracing}) {
    EXPECT_NEAR(MeanOf(LayerOf(film, UnweightedLayer(technique))), whole, 0.1 * whole);
  }
  for (const PathTechnique technique : {kGhostFromEmitter, kGhostFromSensor, kGhostTwoEnds}) {
    EXPECT_EQ(MeanOf(LayerOf(film, UnweightedLayer(technique))), 0);
  }
}

struct BenchmarkPair {
  std::string shot;
  int from = 1;
  int to = 2;
};

void PrintTo(const BenchmarkPair& pair, std::ostream* out) { *out << pair.shot; }

std::vector<BenchmarkPair> BenchmarkPairs() {
  std::vector<BenchmarkPair> pairs{{"cornell-slide", 48, 49},
                                   {"cornell-glass", 48, 52},
                                   {"staircase", 48, 54},
                                   {"living-room", 48, 60}};
  for (const std::string name :
       {"move-40", "move-100", "move-160", "move-220", "count-2", "count-4", "count-8",
        "edit-colour", "edit-roughness", "edit-metal"}) {
    pairs.push_back({"pairs/" + name});
  }
  for (const char* name : {"cornell-slide", "cornell-glass", "staircase"}) {
    pairs.push_back({name, 1, 96});
  }
  return pairs;
}

class LongDynamicPathsOnShot : public testing::TestWithParam<BenchmarkPair> {};
INSTANTIATE_TEST_SUITE_P(LongShots, LongDynamicPathsOnShot, testing::ValuesIn(BenchmarkPairs()),
                         [](const auto& info) {
                           std::string name = info.param.shot + std::to_string(info.param.to);
                           std::erase_if(name, [](char c) { return c == '/' || c == '-'; });
                           return name;
                         });

TEST_P(LongDynamicPathsOnShot, AgreesWithPathTracing) {
  const auto& [name, from, to] = GetParam();
  const std::filesystem::path path = SharedPath("shots/" + name + ".glb");
  if (!std::filesystem::exists(path)) GTEST_SKIP() << "the shot is not there";
  v1::RenderSettings settings = SettingsFor(12, 12, {from, to});
  if (name == "living-room") SetSky(settings, 8);
  // These residuals are small beside the reference's noise: 5% would take an hour in all.
  const bool faint = from == 48 || name == "cornell-glass" || name == "pairs/edit-roughness" ||
                     name == "pairs/edit-metal";
  ExpectNoBias(LoadOrThrow(path, settings), 1024, 32, faint ? 0.2F : 0.05F);
}

}  // namespace
}  // namespace residua
