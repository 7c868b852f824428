// The albedo and the normal that a denoiser is given.

#include <gtest/gtest.h>

#include <glm/gtc/type_ptr.hpp>

#include "tests/support/set_builder.h"

namespace residua {
namespace {

// From above, of a floor between a dark ceiling behind the camera and a pale cellar.
std::pair<glm::vec3, glm::vec3> GuidesOf(const Material& floor) {
  SetBuilder set;
  set.Add(CubeMesh(), floor, At({0, 0, 0}, {5, 0.1, 5}));
  set.Add(SquareMesh(), Matte(0.2F), TurnedOver(At({0, 4, 0}, glm::dvec3(50))));
  set.Add(SquareMesh(), Matte(0.7F), At({0, -1, 0}, glm::dvec3(50)));
  set.state.camera = Overhead(3, 1);
  PassRunner runner(set.Shoot(SettingsFor(1, 1, {1})));
  v1::Pass pass = runner.PlainPass(1, 0, 0);
  pass.set_channels(6);
  pass.mutable_layers()->set_guides(true);
  pass.mutable_layers()->set_rays(1024);
  pass.mutable_layers()->set_variance_run(1);
  const Film film = runner.Run(pass);
  return {glm::make_vec3(film.at(0)), glm::make_vec3(film.at(0) + 3)};
}

TEST(Guides, ShowWhatAMirrorShowsInItsTint) {
  const auto [albedo, normal] = GuidesOf({.base_color = {1, 0.5, 0, 1}, .roughness = 0});
  EXPECT_LT(glm::distance(albedo, glm::vec3(0.2, 0.1, 0)), 1e-3);
  EXPECT_NEAR(normal.y, -1, 1e-4);
}

TEST(Guides, ShowWhatGlassLetsThroughAndReflects) {
  const auto [albedo, normal] = GuidesOf(Glass());
  const double reflected = 2 * 0.04 / 1.04;  // By both faces.
  EXPECT_NEAR(albedo.g, 0.7 * (1 - reflected) + 0.2 * reflected, 0.01);
  EXPECT_NEAR(normal.y, 1 - 2 * reflected, 0.02);
}

TEST(Guides, StopAtRoughMetalAndAtVarnishedPaint) {
  for (const float metallic : {1.0F, 0.0F}) {
    const auto [albedo, normal] = GuidesOf(
        {.base_color = {1, 0.5, 0, 1}, .metallic = metallic, .roughness = 0.4F * metallic});
    EXPECT_LT(glm::distance(albedo, glm::vec3(1, 0.5, 0)), 1e-4);
    EXPECT_NEAR(normal.y, 1, 1e-4);
  }
}

}  // namespace
}  // namespace residua
