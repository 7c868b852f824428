// States at times between frames.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <glm/gtc/matrix_transform.hpp>
#include <numbers>

#include "core/scene/interpolation.h"
#include "residua/v1/scene.pb.h"
#include "tests/core/scene/gltf_file.h"

namespace residua {
namespace {

// A triangle that makes a quarter turn about Z, doubles in size and rises by 4, into frame 2.
v1::Scene TurningTriangle() {
  v1::Scene scene;
  scene.set_version(1);
  scene.add_meshes()->set_positions(BytesOf<float>({0, 0, 0, 1, 0, 0, 0, 1, 0}));
  scene.add_objects();
  scene.add_frames()->set_number(1);
  v1::SceneFrame& frame = *scene.add_frames();
  frame.set_number(2);
  for (const double number : {0, -2, 0, 0, 2, 0, 0, 0, 0, 0, 2, 4}) {
    (*frame.mutable_objects())[0].add_transform(number);
  }
  return scene;
}

std::shared_ptr<const Shot> Loaded(const v1::Scene& scene) {
  return Must(LoadFrom({{"a.rscene", scene.SerializeAsString()}}, "a.rscene"));
}

TEST(BetweenFrames, GltfFollowsItsCurves) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0, 1.0F / 48, 1.0F / 24},
               file.Floats("VEC3", {0, 0, 0, 8, 0, 0, 0, 0, 0}));
  EXPECT_THAT(PoseAt(*file.Load(), 0.25).positions[0], IsAt(4, 0, 0));
}

TEST(BetweenFrames, ProtobufObjectTurnsWithoutShrinkingAndHoldsOutsideTheShot) {
  const auto shot = Loaded(TurningTriangle());
  const double side = 1.5 / std::numbers::sqrt2;
  EXPECT_THAT(PoseAt(*shot, 1.5).positions[1], IsAt(side, side, 2));
  EXPECT_THAT(PoseAt(*shot, 0.5).positions[1], IsAt(1, 0, 0));
  EXPECT_THAT(PoseAt(*shot, 2.5).positions[1], IsAt(0, 2, 4));
}

TEST(BetweenFrames, NothingMovesIntoACutOrOutOfSight) {
  v1::Scene cut = TurningTriangle();
  cut.mutable_frames(1)->set_cut(true);
  EXPECT_THAT(PoseAt(*Loaded(cut), 1.9).positions[1], IsAt(1, 0, 0));
  v1::Scene vanishing = TurningTriangle();
  (*vanishing.mutable_frames(1)->mutable_objects())[0].set_visible(false);
  EXPECT_THAT(PoseAt(*Loaded(vanishing), 1.9).positions[1], IsAt(1, 0, 0));
}

TEST(BetweenFrames, ShotInMemoryBlendsVerticesMaterialsLightsAndTheCamera) {
  const auto source = GltfFile().Load();
  std::vector<FrameState> states(2, source->StateAt(1));
  for (const int i : {0, 1}) {
    const auto x = static_cast<float>(i);
    states[i].objects[0].baked =
        std::make_shared<BakedVertices>(BakedVertices{{{0, 0, 4 * x}, {1, 0, 0}, {0, 1, 0}}});
    states[i].materials[0].roughness = x;
    states[i].lights = {{.intensity = glm::vec3(1 + x), .position = {8 * x, 0, 0}}};
    states[i].camera.yfov = 1 + x;
  }
  const auto shot = Must(MakeShot(source->scene(), states, {}));
  const FrameState state = shot->StateAt(1.25);
  EXPECT_THAT(PoseAt(*shot, 1.25).positions[0], IsAt(0, 0, 1));
  EXPECT_EQ(state.materials[0].roughness, 0.25F);
  EXPECT_THAT(state.lights[0].position, IsAt(2, 0, 0));
  EXPECT_EQ(state.camera.yfov, 1.25);
  EXPECT_TRUE(std::isinf(state.camera.clip_far));
}

RC_GTEST_PROP(BetweenFrames, TransformReachesBothEndsAndAHeldOneKeepsItsBits, ()) {
  const auto any_state = [] {
    FrameState state;
    glm::dmat4& matrix = state.objects.emplace_back().to_world;
    for (int i = 0; i < 12; ++i) matrix[i / 3][i % 3] = *rc::gen::inRange(-9, 10) / 3.0;
    return state;
  };
  const FrameState a = any_state();
  const FrameState b = any_state();
  RC_ASSERT(Interpolate(a, a, 0.3).objects[0].to_world == a.objects[0].to_world);
  for (const int t : {0, 1}) {
    const glm::dmat4 error =
        Interpolate(a, b, t).objects[0].to_world - (t == 0 ? a : b).objects[0].to_world;
    for (int column = 0; column < 4; ++column) RC_ASSERT(glm::length(error[column]) < 1e-9);
  }
}

}  // namespace
}  // namespace residua
