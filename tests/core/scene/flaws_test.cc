// A flaw is a warning where the picture does not depend on it, and a refusal where it does.
#include <gtest/gtest.h>

#include "core/scene/fingerprint.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

using Edits = std::vector<std::pair<std::string, std::string>>;  // JSON pointers and values.

// A moving triangle with a texture, a camera and a lamp. Node 2, texture 1, material 1, camera 1,
// light 1 and accessor 4, which has too few elements for a vertex attribute, are not in use.
GltfFile SoundFile() {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0, 1}, file.Floats("VEC3", {0, 0, 0, 2, 0, 0}));
  file.Attribute("TEXCOORD_0", file.Floats("VEC2", {0, 0, 1, 0, 0, 1}));
  file.Floats("VEC4", {0, 0, 0, 1});
  file.Attribute("NORMAL", file.Floats("VEC3", {0, 0, 1, 0, 0, 1, 0, 0, 1}));
  const std::string png = EncodePng({9}, PNG_FORMAT_GRAY);
  file.files = {{"a.png", png}, {"cut.png", png.substr(0, png.find("IDAT") + 6)}};
  file.Texture("a.png");
  file.Set("/images/1/uri", R"("gone.png")").Set("/textures/1/source", "1");
  file.Set("/materials/1", "{}").Set("/scenes/0/nodes", "[0, 1]").Set("/nodes/2", "{}");
  file.Set("/nodes/1", R"({"camera": 0, "extensions": {"KHR_lights_punctual": {"light": 0}}})");
  for (const std::string i : {"0", "1"}) {
    file.Set("/cameras/" + i, R"({"type": "perspective", "perspective": {"yfov": 1}})");
    file.Set("/extensions/KHR_lights_punctual/lights/" + i, R"({"type": "point"})");
  }
  return file;
}

GltfFile Edited(GltfFile file, const Edits& edits) {
  for (const auto& [pointer, value] : edits) file.Set(pointer, value);
  return file;
}

// Of all that decides the picture in frame 12.
std::string PictureOf(const GltfFile& file) {
  const auto shot = file.Load();
  return Fingerprinter(shot->scene()).OfState(shot->StateAt(12));
}

struct Flaw {
  Edits flaw;
  std::string words;
  Edits use;  // If any, these make the picture depend on the flawed part.
};

std::vector<Flaw> Flaws() {
  const std::string oak = "/materials/0/";
  const std::string shape = "/meshes/0/primitives/0/";
  const std::string lights = "/extensions/KHR_lights_punctual/lights/";
  const std::string second_channel = "/animations/0/channels/1";
  const Edits show_node = {{"/scenes/0/nodes/2", "2"}, {"/nodes/2/camera", "1"}};
  const Edits glow = {{oak + "emissiveFactor", "[1, 1, 1]"}};
  return {
      {{{oak + "occlusionTexture/index", "1"}}, "gone.png, which is not there. The picture"},
      {{{oak + "occlusionTexture/index", "9"}}, "index is 9"},
      {{{oak + "emissiveTexture/index", "1"}}, "gone.png", glow},
      {{{oak + "emissiveTexture/index", "1"}, {"/images/1/uri", R"("cut.png")"}}, "cut off", glow},
      {{{oak + "alphaCutoff", R"("NaN")"}}, "alphaCutoff", {{oak + "alphaMode", R"("MASK")"}}},
      {{{oak + "extensions/KHR_materials_clearcoat/clearcoatTexture/index", "1"}},
       "gone.png",
       {{oak + "extensions/KHR_materials_clearcoat/clearcoatFactor", "1"}}},
      {{{"/cameras/1/perspective/yfov", "45"}}, "in radians", {{"/nodes/1/camera", "1"}}},
      {{{"/cameras/0/perspective/aspectRatio", R"("NaN")"}}, "aspectRatio"},
      {{{lights + "1/type", R"("ambient")"}},
       "ambient",
       {{"/nodes/1/extensions/KHR_lights_punctual/light", "1"}}},
      {{{lights + "0/spot", "7"}}, "spot is 7", {{lights + "0/type", R"("spot")"}}},
      {{{"/nodes/2/scale", "[1, null, 1]"}}, "scale[1] is null", show_node},
      {{{"/nodes/2/scale", "[1]"}, {"/scenes/0/nodes/2", "2"}}, "scale has 1 numbers", show_node},
      {{{"/nodes/2/mesh", "5"}}, "mesh is 5", show_node},
      {{{"/nodes/2/children", "[8]"}}, "children[0] is 8", show_node},
      {{{"/scene", "3"}}, "scene is 3", {{"/scenes/1", "{}"}}},
      {{{"/extensionsUsed", "[5]"}}, "extensionsUsed[0]"},
      {{{"/buffers/0/byteLength", "999"}}, "cut off"},
      {{{"/buffers/0/byteLength", "4"}}, "of a buffer of 4"},
      {{{shape + "attributes/TEXCOORD_1", "4"}},
       "TEXCOORD_1",
       {{oak + "pbrMetallicRoughness/baseColorTexture/texCoord", "1"}}},
      {{{shape + "attributes/TANGENT", "4"}}, "1 elements for 3 vertices"},
      {{{shape + "attributes/JOINTS_0", "4"}},
       "JOINTS_0",
       {{"/nodes/0/skin", "0"}, {"/skins/0/joints", "[1]"}}},
      {{{"/meshes/0/primitives/1", R"({"mode": 1, "material": 9, "indices": 99})"}},
       "Points and lines"},
      {{{second_channel, R"({"sampler": 0, "target": {"node": 9, "path": "scale"}})"}},
       "drives nothing"},
      {{{second_channel, R"({"sampler": 7, "target": {"node": 2, "path": "scale"}})"}},
       "sampler is 7",
       show_node},
      {{{second_channel, R"({"sampler": 1, "target": {"node": 0, "path": "scale"}})"},
        {"/animations/0/samplers/1", R"({"input": 4, "output": 4})"},
        {"/accessors/4/count", "0"}},
       "has no keys"},
      {{{"/animations/0/samplers/0/interpolation", "0"}}, "read as LINEAR"},
      {{{"/animations/0/samplers/0/interpolation", R"("linear")"}}, "capitals"},
      {{{"/textures/0/sampler", "0"}, {"/samplers/0/wrapS", "0"}}, "wrap modes"},
      {{{"/textures/0/sampler", "4"}}, "sampler is 4"},
      {{{"/nodes/0/skin", "-1"}}, "read as none"},
      {{{oak + "normalTexture/index", "-1"}}, "read as none"},
      {{{oak + "doubleSided", "0"}}, "true or false"},
      {{{oak + "pbrMetallicRoughness/baseColorFactor", "[1, 1, 1]"}}, "lacks its alpha"},
      {{{oak + "emissiveFactor", "[0, 0, 0, 1]"}}, "fourth number"},
      {{{lights + "0/range", R"("Infinity")"}}, "no limit"},
      {{{"/nodes/0/name", "12"}}, "not a string"},
      {{{"/asset/version", "2"}}, "asset.version"},
  };
}

TEST(Flaws, WhereThePictureDoesNotNeedThemGetAWarningAndLeaveItTheSame) {
  ASSERT_THAT(SoundFile().Load()->info().notices, IsEmpty());
  for (const auto& [flaw, words, use] : Flaws()) {
    SCOPED_TRACE(flaw[0].first + " = " + flaw[0].second);
    const GltfFile file = Edited(SoundFile(), flaw);
    EXPECT_EQ(file.Error(), "accepted");
    if (file.Error() != "accepted") continue;
    EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr(words)));
    EXPECT_EQ(PictureOf(file), PictureOf(SoundFile()));
  }
}

TEST(Flaws, WhereItNeedsThemAreRefused) {
  for (const auto& [flaw, words, use] : Flaws()) {
    if (use.empty()) continue;
    EXPECT_THAT(Edited(Edited(SoundFile(), flaw), use).Error(), HasSubstr(words));
  }
}

TEST(Flaws, LayerThatKeysMayTurnOnNeedsItsTexture) {
  GltfFile file = SoundFile();
  file.Set("/materials/0/emissiveTexture/index", "1");
  file.Animate("/materials/0/emissiveFactor", {0}, file.Floats("VEC3", {1, 1, 1}));
  EXPECT_THAT(file.Error(), HasSubstr("gone.png"));
}

TEST(Flaws, MorphTargetIsNeededOnceItHasAWeight) {
  GltfFile file = SoundFile();
  file.Set("/meshes/0/primitives/0/targets", R"([{"POSITION": 0}, {"POSITION": 4}])");
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("targets[1].POSITION")));
  EXPECT_THAT(file.Set("/meshes/0/weights", "[0, 1]").Error(), HasSubstr("targets[1].POSITION"));
}

TEST(Flaws, MissingMorphWeightIsZero) {
  GltfFile file;
  file.Set("/meshes/0/primitives/0/targets", R"([{"POSITION": 0}, {"POSITION": 0}])");
  const auto shot = file.Set("/meshes/0/weights", "[1]").Load();
  EXPECT_THAT(PoseAt(*shot, 1).positions[1], IsAt(2, 0, 0));
  EXPECT_THAT(shot->info().notices, Contains(HasSubstr("1 numbers for 2 morph targets")));
}

TEST(Flaws, UnnamedCurveWithTangentsIsASpline) {
  GltfFile file;
  file.Animate("/nodes/0/translation", {0}, file.Floats("VEC3", {9, 9, 9, 1, 2, 3, 9, 9, 9}), "?");
  EXPECT_THAT(PoseAt(*file.Load(), 0).positions[0], IsAt(1, 2, 3));
}

TEST(Flaws, ChildOfTheSceneOwesNothingToASecondParentOutsideIt) {
  GltfFile file;
  file.Set("/nodes/1", R"({"children": [0, 1], "translation": [9, 0, 0]})");
  file.Set("/nodes/2", R"({"children": [0, 0], "translation": [0, 5, 0]})");
  const auto shot = file.Set("/scenes/0/nodes", "[2]").Load();
  EXPECT_THAT(PoseAt(*shot, 1).positions[0], IsAt(0, 5, 0));
  EXPECT_THAT(shot->info().notices, Contains(HasSubstr("lists a child twice")));
}

TEST(Flaws, JointOutsideTheSceneIsNeededWithItsAncestors) {
  GltfFile file;
  file.Skin();
  file.Set("/scenes/0/nodes", "[0]")
      .Set("/nodes/4", R"({"children": [1], "translation": [0, 0, 3]})");
  EXPECT_THAT(PoseAt(*file.Load(), 1).positions[0], IsAt(0, 0, 3));
  EXPECT_THAT(file.Set("/nodes/4/scale", "[1]").Error(), HasSubstr("scale has 1 numbers"));
}

TEST(Flaws, FileThatCannotBeReachedIsNeverExcused) {
  GltfFile file = SoundFile();
  file.Set("/materials/0/occlusionTexture/index", "1");
  file.files["shot"] = file.Glb();
  const auto read = [&](const std::string& name) -> absl::StatusOr<std::string> {
    if (!file.files.contains(name)) return absl::UnavailableError("no connection");
    return file.files.at(name);
  };
  EXPECT_THAT(MessageOf(LoadShot("shot", read, {})), HasSubstr("no connection"));
}

}  // namespace
}  // namespace residua
