// The promise of --spp on a few small shots. tests/bench/quality.py has many more.

#include <gtest/gtest.h>

#include <numeric>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

constexpr int kSide = 64;
constexpr int kLastFrame = 10;

struct Kind {
  std::string name;
  int samples;
  // Gives the mover its place in a frame, and the set its light.
  std::function<void(SetBuilder& set, ObjectState& mover, int frame)> pose;
};

void PrintTo(const Kind& kind, std::ostream* out) { *out << kind.name; }

constexpr uint32_t kMoverObject = 0;

std::shared_ptr<const Shot> ShootKind(const Kind& kind, int seed) {
  SetBuilder set;
  set.Add(CubeMesh(), Matte(0.05F));
  set.Add(SquareMesh(), Matte(0.7F), At({0, 0, 0}, glm::dvec3(5)));
  set.Add(CubeMesh(), Matte(0.6F), At({0, 1, -1.5}, {2, 1, 0.2}));
  set.state.camera = LookingAt({0.5, 2, 4}, {0, 0.6, 0});
  std::vector<FrameState> later;
  for (int frame = kLastFrame; frame > 0; --frame) {
    kind.pose(set, set.state.objects[kMoverObject], frame);
    if (frame > 1) later.insert(later.begin(), set.state);
  }
  std::vector<int> frames(kLastFrame);
  std::iota(frames.begin(), frames.end(), 1);
  v1::RenderSettings settings = SettingsFor(kSide, kSide, frames, 3);
  settings.set_samples_per_pixel(kind.samples);
  settings.set_seed(seed);
  // A chain takes residuals even where they save nothing.
  settings.set_plan(seed % 2 == 0 ? v1::PLAN_KIND_AUTO : v1::PLAN_KIND_CHAIN);
  return set.Shoot(settings, later);
}

Film MatteOf(PassRunner& runner, int frame) {
  v1::Pass pass = runner.PlainPass(frame, 0, 0);
  pass.mutable_layers()->add_aovs(v1::AOV_CRYPTOMATTE);
  pass.mutable_layers()->set_rays(16);
  pass.mutable_layers()->set_variance_run(1);
  pass.set_channels(12);
  return runner.Run(pass);
}

// Of the frame, and of the pixels that see the mover.
glm::dvec2 SquaredErrors(const Film& film, const Film& truth, const Film& matte) {
  glm::dvec2 sums(0);
  for (size_t pixel = 0; pixel < truth.shape.pixels(); ++pixel) {
    const float* ids = matte.at(pixel);
    const bool on_mover = ids[0] == kMoverObject + 1 || ids[2] == kMoverObject + 1;
    for (int c = 0; c < 3; ++c) {
      const double value = truth.at(pixel)[c];
      sums +=
          glm::dvec2(1, on_mover) * std::pow(film.at(pixel)[c] - value, 2) / (value * value + 0.01);
    }
  }
  return sums;
}

class EachKindOfShot : public testing::TestWithParam<Kind> {};
INSTANTIATE_TEST_SUITE_P(
    Kinds, EachKindOfShot,
    testing::Values(Kind{"SmoothUnderTheSky", 64,
                         [](SetBuilder& set, ObjectState& mover, int frame) {
                           set.scene.environment.color = glm::vec3(1);
                           mover.to_world = glm::rotate(At({0, 0.3, 0}, glm::dvec3(0.3)),
                                                        0.1 * frame, {0, 1, 0});
                         }},
                    Kind{"ThinHandInTheSun", 96,
                         [](SetBuilder& set, ObjectState& mover, int frame) {
                           set.scene.environment.color = glm::vec3(0.1F);
                           set.state.lights = {{.kind = PunctualLight::Kind::kDirectional,
                                                .intensity = glm::vec3(3),
                                                .direction = glm::normalize(glm::vec3(1, -1, -1))}};
                           mover.to_world = glm::rotate(At({0, 1, -1}), 0.1 * frame, {0, 0, 1}) *
                                            At({0, 0, 0}, {0.02, 0.8, 0.02});
                         }}),
    [](const auto& info) { return info.param.name; });

TEST_P(EachKindOfShot, IsAsCleanAsPlainFramesInTheFrameAndOnTheMover) {
  constexpr int kSeeds = 8;
  PassRunner runner(ShootKind(GetParam(), 0));
  const Film truth = runner.Plain(kLastFrame, 4096, 99);
  const Film matte = MatteOf(runner, kLastFrame);
  glm::dvec2 ours(0);
  glm::dvec2 plain(0);
  int by_residuals = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    const JobResult job = LocalFarm().Run(ShootKind(GetParam(), seed));
    by_residuals += job.rounds.back().frames(kLastFrame - 1).kind() == "residual" ? 1 : 0;
    ours += SquaredErrors(job.frames.at(kLastFrame), truth, matte);
    plain += SquaredErrors(runner.Plain(kLastFrame, GetParam().samples, seed), truth, matte);
  }
  EXPECT_GE(by_residuals, kSeeds / 2);
  EXPECT_LT(ours[0] / plain[0], 1.15);
  EXPECT_LT(ours[1] / plain[1], 1.25);
}

}  // namespace
}  // namespace residua
