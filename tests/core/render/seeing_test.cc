// What the camera sees and other rays do not, and the other way round.

#include <gtest/gtest.h>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

TEST(Clipping, HidesWhatIsOutsideThePlanesFromTheCameraAlone) {
  for (const bool orthographic : {false, true}) {
    SetBuilder set;
    set.Add(SquareMesh(), Matte(0.5F), At({0, 0, 0}, glm::dvec3(5)));
    set.Add(SquareMesh(), Glowing(1), TurnedOver(At({0, 2, 0}, glm::dvec3(500))));
    set.state.camera = orthographic ? Overhead(3, 1) : LookingAt({0, 3, 0}, {0, 0, 0}, 1.5);
    const auto between = [&](double near, double far) {
      set.state.camera.clip_near = near;
      set.state.camera.clip_far = far;
      return MeanOf(set.Render(8, 256, 1));
    };
    // The planes are flat, so the whole floor is on one side of each.
    EXPECT_EQ(between(0.99, 3.01), 0);
    EXPECT_NEAR(between(1.01, 3.01), 0.5, 0.002);
    EXPECT_EQ(between(1.01, 2.99), 0);
  }
}

TEST(Culling, HidesBackFacesFromTheCameraWhileTheyStillCastShadows) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F));
  const uint32_t lid = set.Add(SquareMesh(), Matte(0), TurnedOver(At({0.5, 1, 0}, {0.5, 1, 1})));
  set.state.lights = {{PunctualLight::Kind::kDirectional,
                       glm::vec3(std::numbers::pi * std::sqrt(2)),
                       {},
                       glm::normalize(glm::vec3(-1, -1, 0))}};
  set.state.camera = Overhead(3, 1);
  // The lid covers the right half, and shades the left.
  EXPECT_EQ(MeanOf(set.Render(4, 4, 1)), 0);
  set.flags.set_cull_back_faces(true);
  EXPECT_NEAR(MeanOf(set.Render(4, 4, 1)), 0.25, 1e-5);
  set.state.objects[lid].to_world = At({0.5, 1, 0}, {-0.5, 1, 1});
  EXPECT_EQ(MeanOf(set.Render(4, 4, 1)), 0) << "a mirrored front is a front";
  set.state.objects[lid].to_world = TurnedOver(At({0.5, 1, 0}, {0.5, 1, 1}));
  set.state.materials[lid].double_sided = true;
  EXPECT_EQ(MeanOf(set.Render(4, 4, 1)), 0);
}

TEST(Unlit, ADomeKeepsNoLightOut) {
  SetBuilder set;
  set.Add(SquareMesh(), Matte(0.5F));
  set.Add(BallMesh(6), {.unlit = true}, At({0, 0, 0}, glm::dvec3(9)));
  set.scene.environment.color = glm::vec3(1);
  set.state.camera = Overhead(1, 0.5);
  EXPECT_NEAR(MeanOf(set.Render(4, 1024)), 0.5, 0.002);
}

JobResult RunWithAlpha(const SetBuilder& set, v1::RenderSettings settings) {
  std::vector<FrameState> later(settings.frames_size() - 1, set.state);
  for (size_t i = 0; i < later.size(); ++i)
    later[i].objects[0].to_world[3].x += 0.07 * static_cast<double>(i + 1);
  settings.set_transparent_background(true);
  return LocalFarm().Run(set.Shoot(settings, later));
}

TEST(Alpha, OfAWhiteThingEqualsItsColourInEveryPixel) {
  SetBuilder set;
  set.Add(BallMesh(6), {.unlit = true});
  set.Add(SquareMesh(),
          {.base_color = {1, 1, 1, 0.4F}, .alpha_mode = AlphaMode::kBlend, .unlit = true},
          At({1, -2, 1}));
  set.scene.environment.color = glm::vec3(1);
  set.state.camera = Overhead(5, 2);
  v1::RenderSettings settings = SettingsFor(24, 24, {1, 2, 3});
  settings.set_samples_per_pixel(300);
  std::vector<v1::RenderSettings> jobs(3, settings);
  jobs[0].set_plan(v1::PLAN_KIND_INDEPENDENT);
  jobs[1].set_plan(v1::PLAN_KIND_CHAIN);
  jobs[2].mutable_frames()->RemoveLast();
  jobs[2].set_residual_samples_per_pixel(16);
  for (const v1::RenderSettings& job : jobs) {
    const Film film = RunWithAlpha(set, job).frames.at(job.frames_size());
    ASSERT_EQ(film.shape.channels, 4);
    int partial = 0;
    for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
      const float alpha = film.at(pixel)[3];
      if (std::abs(alpha) == 1) continue;
      EXPECT_NEAR(film.at(pixel)[0], alpha, 1e-6) << pixel;
      partial += alpha != 0 ? 1 : 0;
    }
    EXPECT_GT(partial, 20);
  }
}

}  // namespace
}  // namespace residua
