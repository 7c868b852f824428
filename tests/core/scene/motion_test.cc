// Keys, skins, morph targets and pointers, against values worked out from the specification; and
// what the diff makes of them.
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <numbers>

#include "tests/core/scene/gltf_file.h"

namespace residua {
namespace {

constexpr float kHalfRoot2 = std::numbers::sqrt2_v<float> / 2;

TEST(Motion, LinearKeysInterpolateAndHoldOutsideTheirRange) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {1, 2}, file.Floats("VEC3", {2, 0, 0, 6, 8, 0}));
  const auto shot = file.Load();
  EXPECT_THAT(PoseAt(*shot, -5).positions[0], IsAt(2, 0, 0));
  EXPECT_THAT(PoseAt(*shot, 30).positions[0], IsAt(3, 2, 0));
  EXPECT_THAT(PoseAt(*shot, 500).positions[0], IsAt(6, 8, 0));
  EXPECT_EQ(shot->info().first_frame, 24);
  EXPECT_EQ(shot->info().last_frame, 48);
}

TEST(Motion, StepKeyTakesEffectOnItsOwnFrameHoweverItsTimeWasRounded) {
  GltfFile file;
  std::vector<float> times;
  std::vector<float> places;
  for (int frame = 1; frame <= 100; ++frame) {
    times.push_back(static_cast<float>(std::round(frame / 24.0 * 1e6) / 1e6));
    places.insert(places.end(), {static_cast<float>(frame), 0, 0});
  }
  file.Animate("/nodes/0/translation", times, file.Floats("VEC3", places), "STEP");
  const auto shot = file.Load();
  for (int frame = 1; frame <= 100; ++frame) {
    EXPECT_THAT(PoseAt(*shot, frame).positions[0], IsAt(frame, 0, 0));
  }
}

TEST(Motion, CubicSplineScalesItsTangentsByTheKeysDistance) {
  GltfFile file;
  // At t = 1/4 of 2 s: 27/32 * 1 + 2 * 9/64 * 4 + 5/32 * 3 - 2 * 3/64 * 8 = 1.6875.
  file.Animate("/nodes/0/translation", {0, 2},
               file.Floats("VEC3", {9, 0, 0, 1, 0, 0, 4, 0, 0, 8, 0, 0, 3, 0, 0, 9, 0, 0}),
               "CUBICSPLINE");
  EXPECT_THAT(PoseAt(*file.Load(), 12).positions[0], IsAt(1.6875, 0, 0));
}

TEST(Motion, RotationGoesTheShortWayAtConstantSpeed) {
  GltfFile file;
  file.Animate("/nodes/0/rotation", {0, 1},
               file.Floats("VEC4", {0, 0, 0, 1, 0, 0, -kHalfRoot2, -kHalfRoot2}));
  EXPECT_THAT(PoseAt(*file.Load(), 8).positions[1], IsAt(std::sqrt(3) / 2, 0.5, 0));
}

TEST(Motion, CubicRotationIsNormalized) {
  GltfFile file;
  std::vector<float> keys(24);
  keys[7] = keys[18] = 1;  // From no turn to half a turn about Z.
  file.Animate("/nodes/0/rotation", {0, 1}, file.Floats("VEC4", keys), "CUBICSPLINE");
  EXPECT_THAT(PoseAt(*file.Load(), 12).positions[1], IsAt(0, 1, 0));
}

TEST(Motion, ChildIsScaledThenRotatedThenMovedWithinItsParent) {
  GltfFile file;
  file.Set("/nodes/0",
           R"({"mesh": 0, "scale": [2, 1, 1], "rotation": [0, 0, 0.70710678, 0.70710678],
                           "translation": [1, 0, 0]})");
  file.Set("/nodes/1", R"({"children": [0], "matrix": [3,0,0,0, 0,3,0,0, 0,0,3,0, 0,0,5,1]})");
  EXPECT_THAT(PoseAt(*file.Load(), 1).positions[1], IsAt(3, 6, 5));
}

TEST(Motion, AnimatedNodeKeepsTheRestOfItsMatrix) {
  GltfFile file;
  file.Set("/nodes/0/matrix", "[0,2,0,0, -3,0,0,0, 0,0,1,0, 9,9,9,1]");
  file.Animate("/nodes/0/translation", {0}, file.Floats("VEC3", {0, 0, 1}));
  EXPECT_THAT(PoseAt(*file.Load(), 0).positions,
              ElementsAre(IsAt(0, 0, 1), IsAt(0, 2, 1), IsAt(-3, 0, 1)));
}

TEST(Motion, SkinBlendsJointsThroughInverseBindMatricesAndIgnoresItsOwnNode) {
  GltfFile file;
  file.Skin();
  file.Set("/nodes/0/translation", "[100, 0, 0]").Set("/nodes/2/translation", "[0, 0, 5]");
  std::vector<float> matrices(48);
  for (int i = 0; i < 12; ++i) matrices[i / 4 * 16 + i % 4 * 5] = 1;
  matrices[16 + 14] = -1;
  file.doc["skins"][0]["inverseBindMatrices"] = file.Floats("MAT4", matrices);
  EXPECT_THAT(PoseAt(*file.Load(), 1).positions,
              ElementsAre(IsAt(0, 0, 0), IsAt(1, 0, 4), IsAt(0, 1, 3)));
}

TEST(Motion, MorphTargetsAddByWeightAndANodesWeightsOverrideTheMeshs) {
  GltfFile file;
  file.primitive()["targets"] = {{{"POSITION", file.Floats("VEC3", {0, 0, 2, 0, 0, 0, 0, 0, 0})}},
                                 {{"POSITION", file.Floats("VEC3", {4, 0, 0, 0, 0, 0, 0, 0, 0})}}};
  file.Set("/meshes/0/weights", "[0.5, 0.25]");
  EXPECT_THAT(PoseAt(*file.Load(), 1).positions[0], IsAt(1, 0, 1));
  file.Set("/nodes/0/weights", "[1, -1]");
  EXPECT_THAT(PoseAt(*file.Load(), 1).positions[0], IsAt(-4, 0, 2));
  file.Animate("/nodes/0/weights", {0, 1}, file.Floats("SCALAR", {0, 0, 1, 0.5}));
  EXPECT_THAT(PoseAt(*file.Load(), 12).positions[0], IsAt(1, 0, 1));
}

TEST(Motion, ClipsAreChosenByNameOrAllTogether) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0}, file.Floats("VEC3", {0, 0, 1}), "STEP", 0);
  file.Animate("/nodes/0/scale", {2}, file.Floats("VEC3", {3, 3, 3}), "STEP", 1);
  file.Set("/animations/0/name", R"("Walk")").Set("/animations/1/name", R"("Grow")");
  EXPECT_THAT(PoseAt(*file.Load(), 0).positions[1], IsAt(1, 0, 1));
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("2 clips")));
  file.settings.set_animation("Grow");
  EXPECT_THAT(PoseAt(*file.Load(), 0).positions[1], IsAt(3, 0, 0));
  file.settings.set_animation("all");
  EXPECT_THAT(PoseAt(*file.Load(), 0).positions[1], IsAt(3, 0, 1));
  file.settings.set_animation("Run");
  EXPECT_THAT(file.Error(), HasSubstr(R"(no animation "Run". The file has "Walk", "Grow".)"));
}

TEST(Motion, HiddenNodeHidesItsChildrenAndTheirLights) {
  GltfFile file;
  file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "point"}])");
  file.Set("/nodes/0/extensions/KHR_lights_punctual/light", "0").Set("/nodes/1/children", "[0]");
  file.Animate("/nodes/1/extensions/KHR_node_visibility/visible", {0, 1},
               file.Array<uint8_t>("SCALAR", {1, 0}), "STEP");
  const auto shot = file.Load();
  EXPECT_EQ(shot->StateAt(23).lights.size(), 1);
  EXPECT_THAT(shot->StateAt(24).lights, IsEmpty());
  EXPECT_THAT(DiffOf(*shot, 23, 24).ghost, ElementsAre(0));
  EXPECT_THAT(DiffOf(*shot, 23, 24).dynamic, IsEmpty());
  EXPECT_THAT(DiffOf(*shot, 24, 23).dynamic, ElementsAre(0));
}

TEST(Motion, ConeOfASpotIsFoundByASlashOrByBlendersDot) {
  for (const std::string spot : {"spot/", "spot."}) {
    GltfFile file;
    file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "spot"}])");
    file.Set("/nodes/1/extensions/KHR_lights_punctual/light", "0");
    const std::string cone = "/extensions/KHR_lights_punctual/lights/0/" + spot;
    file.Animate(cone + "outerConeAngle", {0, 1}, file.Floats("SCALAR", {0.5, 1.5}));
    file.Animate(cone + "innerConeAngle", {0, 1}, file.Floats("SCALAR", {0, 0.5}));
    const PunctualLight light = file.Load()->StateAt(12).lights.at(0);
    EXPECT_EQ(light.outer_cone_angle, 1);
    EXPECT_EQ(light.inner_cone_angle, 0.25F);
  }
}

TEST(Motion, KeysOnAnIorOfZeroAreIgnored) {
  GltfFile file;
  const std::string ior = "/materials/0/extensions/KHR_materials_ior/ior";
  file.Animate(ior, {0}, file.Floats("SCALAR", {2}));
  EXPECT_EQ(file.Set(ior, "1.3").Load()->StateAt(0).materials[0].ior, 2);
  EXPECT_EQ(file.Set(ior, "0").Load()->StateAt(0).materials[0].ior, 1000);
}

TEST(Motion, PointersDriveMaterialsTexturesLightsAndCameras) {
  GltfFile file;
  file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "point"}])");
  file.Set("/cameras", R"([{"type": "perspective", "perspective": {"yfov": 1}}])");
  file.Set("/nodes/1", R"({"camera": 0, "extensions": {"KHR_lights_punctual": {"light": 0}}})");
  const int ramp = file.Floats("SCALAR", {0.25, 0.75});
  for (const char* pointer :
       {"/materials/0/pbrMetallicRoughness/roughnessFactor", "/cameras/0/perspective/yfov",
        "/materials/0/emissiveTexture/extensions/KHR_texture_transform/rotation",
        "/extensions/KHR_lights_punctual/lights/0/intensity", "/cameras/0/extras/iris"}) {
    file.Animate(pointer, {0, 1}, ramp);
  }
  const auto shot = file.Load();
  const FrameState state = shot->StateAt(12);
  EXPECT_EQ(state.materials[0].roughness, 0.5);
  EXPECT_EQ(state.materials[0].emissive_texture.rotation, 0.5);
  EXPECT_EQ(state.camera.yfov, 0.5);
  EXPECT_THAT(state.lights[0].intensity, IsAt(0.5, 0.5, 0.5));
  EXPECT_THAT(shot->info().notices, ElementsAre(HasSubstr("iris")));
  const StateDiff diff = DiffOf(*shot, 1, 2);
  EXPECT_TRUE(diff.camera_changed && diff.lights_changed);
  EXPECT_THAT(diff.dynamic, ElementsAre(0));
  EXPECT_THAT(diff.ghost, ElementsAre(0));
}

RC_GTEST_PROP(Diff, KeysThatDoNotMoveANodeLeaveItStatic,
              (const std::array<int16_t, 4>& numbers, uint8_t frame, bool cubic)) {
  GltfFile file;
  for (const auto& [path, width] : {std::pair{"translation", 3}, {"scale", 3}, {"rotation", 4}}) {
    std::vector<float> keys;
    for (int row = 0; row < (cubic ? 6 : 2); ++row) {
      const float factor = cubic ? (row % 3 == 1 ? 1 : 0) : (row == 1 && width == 4 ? -1 : 1);
      for (int i = 0; i < width; ++i) keys.push_back(factor * (numbers[i] + 0.1F) / 7);
    }
    file.Animate(std::string("/nodes/0/") + path, {0.1F, 9.7F},
                 file.Floats("VEC" + std::to_string(width), keys),
                 cubic ? "CUBICSPLINE" : "LINEAR");
  }
  RC_ASSERT(DiffOf(*file.Load(), 0, frame).identical());
}

TEST(Diff, BakedKeysThatDifferInTheirLastBitAreStaticButAMicrometreMoves) {
  GltfFile file;
  file.Animate("/nodes/0/scale", {0, 1}, file.Floats("VEC3", {1, 1, 1, 1, 0.99999994F, 1}));
  EXPECT_TRUE(DiffOf(*file.Load(), 0, 24).identical());
  file.Animate("/nodes/0/translation", {0, 1}, file.Floats("VEC3", {1, 0, 0, 1, 1e-6F, 0}));
  EXPECT_THAT(DiffOf(*file.Load(), 0, 1).dynamic, ElementsAre(0));
}

TEST(Diff, SkinnedMeshIsStaticUnlessAJointThatInfluencesItMoves) {
  GltfFile file;
  file.Skin();
  const int move = file.Floats("VEC3", {0, 0, 0, 1, 0, 0});
  file.Animate("/nodes/0/translation", {0, 3}, move);
  file.Animate("/nodes/3/translation", {0, 3}, move);
  file.Animate("/nodes/2/translation", {1, 2}, move);
  const auto shot = file.Load();
  EXPECT_THAT(DiffOf(*shot, 1, 24).unchanged, ElementsAre(0));
  EXPECT_THAT(DiffOf(*shot, 24, 25).dynamic, ElementsAre(0));
  EXPECT_THAT(DiffOf(*shot, 48, 60).unchanged, ElementsAre(0));
}

TEST(Diff, ChangesThatCannotBeSeenLeaveAMeshStatic) {
  GltfFile file;
  file.Set("/materials/1", "{}");
  file.primitive()["targets"] = {{{"POSITION", file.Floats("VEC3", std::vector<float>(9))}}};
  const int ramp = file.Floats("SCALAR", {0, 1});
  file.Animate("/nodes/0/weights", {0, 1}, ramp);
  file.Animate("/materials/1/pbrMetallicRoughness/metallicFactor", {0, 1}, ramp);
  file.Animate("/materials/0/alphaCutoff", {0, 1}, ramp);
  EXPECT_TRUE(DiffOf(*file.Load(), 0, 24).identical());
}

TEST(Diff, MovingEmitterChangesTheLights) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0, 1}, file.Floats("VEC3", {0, 0, 0, 1, 0, 0}));
  EXPECT_FALSE(DiffOf(*file.Load(), 0, 1).lights_changed);
  file.Set("/materials/0/emissiveFactor", "[1, 0, 0]");
  EXPECT_TRUE(DiffOf(*file.Load(), 0, 1).lights_changed);
}

TEST(Diff, ObjectScaledToNothingHasVanished) {
  GltfFile file;
  file.Animate("/nodes/0/scale", {0, 1}, file.Floats("VEC3", {1, 1, 1, 0, 0, 0}), "STEP");
  const StateDiff diff = DiffOf(*file.Load(), 0, 24);
  EXPECT_THAT(diff.ghost, ElementsAre(0));
  EXPECT_THAT(diff.dynamic, IsEmpty());
}

RC_GTEST_PROP(Bounds, HoldEveryVertexOfAMorphedAndSkinnedMesh,
              (const std::array<int8_t, 9>& shape, const std::array<int8_t, 4>& pose)) {
  GltfFile file;
  file.Skin();
  file.primitive()["targets"] = {{{"POSITION", file.Floats("VEC3", {shape.begin(), shape.end()})}}};
  file.doc["nodes"][0]["weights"] = {pose[0] / 64.0};
  file.doc["nodes"][1]["rotation"] = pose;
  file.doc["nodes"][2]["translation"] = {pose[1], pose[2], pose[3]};
  const auto shot = file.Load();
  const Bounds box = BoundsOf(shot->scene(), shot->StateAt(1));
  for (const glm::dvec3 point : PoseAt(*shot, 1).positions) {
    RC_ASSERT(glm::distance(point, glm::clamp(point, box.lower, box.upper)) < 1e-4);
  }
}

}  // namespace
}  // namespace residua
