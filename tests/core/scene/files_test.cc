// Files as they come, and every way in which one is refused.
#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <fstream>

#include "absl/strings/escaping.h"
#include "core/scene/local_shot.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

namespace fs = std::filesystem;

class LocalFiles : public testing::Test {
 protected:
  void SetUp() override {
    std::string pattern = testing::TempDir() + "residua-XXXXXX";
    ASSERT_NE(mkdtemp(pattern.data()), nullptr);
    folder_ = pattern;
  }
  void TearDown() override { fs::remove_all(folder_); }

  fs::path Write(const std::string& name, const std::string& bytes) {
    fs::create_directories((folder_ / name).parent_path());
    std::ofstream(folder_ / name, std::ios::binary) << bytes;
    return folder_ / name;
  }

  absl::StatusOr<LocalShot> LoadWithTexture(const std::string& uri) {
    GltfFile file;
    file.Texture(uri);
    return LoadLocalShot(Write("shots/A shot.GLB", file.Glb()), settings_);
  }

  fs::path folder_;
  v1::RenderSettings settings_;
  const std::string png_ = EncodePng({1}, PNG_FORMAT_GRAY);
};

TEST_F(LocalFiles, TexturesAreFoundHoweverTheirUrisAreSpelledAndLoadAgainFromTheJob) {
  const std::map<std::string, std::string> on_disk = {{"a b.png", "a b.png"},
                                                      {"c%20d.png", "c d.png"},
                                                      {"e+f.png", "e+f.png"},
                                                      {"100%.png", "100%.png"},
                                                      {"g%20h.png", "g%20h.png"},
                                                      {"caf%C3%A9.png", "café.png"},
                                                      {"th%E9.png", "thé.png"},
                                                      {"ne\u0301.png", "n\u00e9.png"},
                                                      {"maps\\oak.png", "maps/oak.png"},
                                                      {"./MAPS/Érable.PNG", "maps/érable.png"},
                                                      {"../up.png", "../up.png"}};
  for (const auto& [uri, name] : on_disk) {
    SCOPED_TRACE(uri);
    Write("shots/" + name, png_);
    const LocalShot local = Must(LoadWithTexture(uri));
    Files job;
    for (const auto& [key, path] : local.files) job[key] = Must(ReadLocalFile(path));
    EXPECT_EQ(job.size(), 2);
    EXPECT_EQ(Must(LoadFrom(job, local.name, local.shot->settings()))->scene().images.size(), 1);
  }
}

TEST_F(LocalFiles, ExactNameWinsAndTwoNearNamesAreNotGuessedBetween) {
  Write("shots/oak.png", png_);
  Write("shots/OAK.png", "other");
  EXPECT_TRUE(LoadWithTexture("oak.png").ok());
  EXPECT_THAT(MessageOf(LoadWithTexture("Oak.png")), HasSubstr("differ from it only in spelling"));
}

TEST_F(LocalFiles, EnvironmentGetsAJobNameOfItsOwnThatHoldsNoPath) {
  Write("shots/sky.hdr", png_);
  settings_.mutable_environment()->set_file(Write("skies/sky.hdr", SmallHdr()));
  const LocalShot local = Must(LoadWithTexture("sky.hdr"));
  EXPECT_EQ(local.files.size(), 3);
  EXPECT_EQ(local.shot->settings().environment().file(), "environment:/sky.hdr");
  EXPECT_THAT(MessageOf(LoadWithTexture("environment:/sky.hdr")), HasSubstr("is not a path"));
}

TEST_F(LocalFiles, MissingFileIsNamedAsItWasTyped) {
  EXPECT_EQ(MessageOf(LoadLocalShot(folder_ / "no.glb")),
            (folder_ / "no.glb: no such file").string());
  EXPECT_THAT(MessageOf(LoadLocalShot(folder_)), HasSubstr("is a folder"));
}

TEST_F(LocalFiles, JobCannotReachAFileOutsideItself) {
  GltfFile file;
  file.Texture(Write("secret.png", png_));
  EXPECT_THAT(file.Error(), HasSubstr("secret.png, which is not there"));
}

TEST(Files, ByteOrderMarkAndDataUrisAreRead) {
  GltfFile file;
  file.doc["buffers"][0]["uri"] =
      "data:application/octet-stream;base64," + absl::Base64Escape(file.binary);
  const auto shot = Must(LoadFrom({{"a", "\xEF\xBB\xBF\r\n" + file.doc.dump()}}, "a"));
  EXPECT_THAT(PoseAt(*shot, 1).positions[2], IsAt(0, 1, 0));
}

TEST(Files, OnlyTheDefaultSceneIsShown) {
  GltfFile file;
  file.Set("/nodes/1", R"({"name": "Other", "mesh": 0})").Set("/nodes/2/children", "[1]");
  file.Set("/scenes", R"([{"nodes": [0]}, {"nodes": [2]}])").Set("/scene", "1");
  EXPECT_THAT(file.Load()->scene().objects, ElementsAre(testing::Field(&Object::name, "Other")));
}

TEST(Files, UnknownOptionalExtensionGetsOneWarning) {
  GltfFile file;
  file.Set("/extensionsUsed", R"(["ACME_fur", "KHR_materials_ior", "ACME_fur"])");
  EXPECT_THAT(file.Load()->info().notices, Contains(HasSubstr("extension")).Times(1));
}

TEST(Refusals, NameTheFileTheObjectAndTheCause) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"/buffers/0/uri", R"("gone.bin")", "buffer 0 needs gone.bin, which is not there"},
      {"/buffers/0/uri", R"("https://example.com/a.bin")", "which is not a path"},
      {"/buffers/0/uri", R"("data:;base64,@@")", "base64 is broken"},
      {"/buffers/0/uri", R"("data:,abc")", "buffer 0 is cut off: it has 3 of its 36 bytes"},
      {"/bufferViews/0/byteOffset", "4", "bufferView 0 is out of range"},
      {"/accessors/0/count", "6", "(accessor 0) is out of range"},
      {"/accessors/0/count", "-3", "accessor 0: count is -3, not a whole number"},
      {"/accessors/0/count", "900000000",
       R"(mesh "Shape" brings the scene to 300000000 triangles)"},
      {"/accessors/0", R"({"count": 300000000, "type": "VEC3", "componentType": 5126})",
       "would unpack"},
      {"/accessors/0/type", R"("VEC2")", "has 2 components in each element, not 3"},
      {"/extensionsRequired", R"(["ACME_fur"])", R"(requires the extension "ACME_fur")"},
      {"/asset/version", R"("1.0")", R"(it is glTF "1.0")"},
      {"/nodes/0/mesh", "1", R"(node "Tri": mesh is 1, which is out of range)"},
      {"/nodes/0/children", "[0]", R"(node "Tri" is its own ancestor: the nodes form a cycle)"},
      {"/nodes", R"([{"children": [1]}, {"children": [2]}, {"children": [1]}])", "form a cycle"},
      {"/nodes", R"([{"children": [2]}, {"children": [2]}, {}])", "more than one parent"},
      {"/nodes/0/scale", "[1, null, 1]", R"(node "Tri": scale[1] is null, not a finite number)"},
      {"/nodes/0/scale", "[1e300, 1, 1]", R"(object "Tri": its transform holds NaN, or a number)"},
      {"/nodes/0/matrix", "[1,0,0,5, 0,1,0,0, 0,0,1,0, 0,0,0,1]", "column by column"},
      {"/meshes/0/primitives/0/material", "7", R"(mesh "Shape": primitives[0].material is 7)"},
      {"/materials/0/normalTexture/index", "0", R"(material "Oak": normalTexture.index is 0)"},

  };
  for (const auto& [pointer, value, message] : cases) {
    EXPECT_THAT(GltfFile().Set(pointer, value).Error(),
                AllOf(testing::StartsWith("shot.gltf: "), HasSubstr(message)));
  }
}

TEST(Refusals, MissingTextureSaysWhatToDo) {
  GltfFile file;
  file.Texture("textures/oak.png");
  EXPECT_EQ(file.Error(),
            R"(shot.gltf: material "Oak" needs textures/oak.png, which is not there. )"
            "Copy it beside the file, or export as .glb.");
}

TEST(Refusals, NanInTheJsonIsTracedToItsNode) {
  GltfFile file;
  const std::string text = file.Set("/nodes/0/translation", "[0, 777, 0]").doc.dump();
  for (const std::string word : {"NaN", "-Infinity", "1e999"}) {
    EXPECT_THAT(MessageOf(file.TryText(std::string(text).replace(text.find("777"), 3, word))),
                HasSubstr(R"(node "Tri": translation[1] is ")" + word));
  }
}

TEST(Refusals, BadNumbersInBuffersAreFound) {
  GltfFile index;
  index.primitive()["indices"] = index.Array<uint32_t>("SCALAR", {0, 1, 3});
  EXPECT_THAT(index.Error(),
              HasSubstr("primitives[0] has the vertex index 3, which is out of range"));
  GltfFile position;
  position.Attribute("POSITION", position.Floats("VEC3", {0, 0, 0, NAN, 0, 0, 0, 1, 0}));
  EXPECT_THAT(position.Error(), HasSubstr("the positions hold nan at vertex 1"));
  GltfFile key;
  key.Animate("/nodes/0/scale", {0}, key.Floats("VEC3", {1, NAN, 1}));
  EXPECT_THAT(key.Error(), AllOf(HasSubstr(R"(scale of node "Tri")"), HasSubstr("holds NaN")));
  GltfFile order;
  order.Animate("/nodes/0/scale", {1, 0}, order.Floats("VEC3", {1, 1, 1, 2, 2, 2}));
  EXPECT_THAT(order.Error(), HasSubstr("not in rising order"));
  GltfFile joint;
  joint.Skin();
  EXPECT_THAT(joint.Set("/skins/0/joints", "[1]").Error(),
              HasSubstr("joint index 1 is out of range"));
}

TEST(Refusals, WhatIsNotGltfIsToldApart) {
  const std::map<std::string, std::string> cases = {
      {"", "the file is empty"},
      {"BLENDER-v304", "Blender file"},
      {"version https://git-lfs.github.com", "Git LFS"},
      {std::string("\xFF\xFE{\0", 4), "UTF-16"},
      {"{\n\"a\": \"caf\xE9\"}", "line 2 is not in UTF-8"},
      {"{\n\"a\": 1,}", "line 2"},
      {"{\"a\":" + std::string(100'000, '['), "nested deeper than the limit"},
  };
  for (const auto& [text, message] : cases) {
    EXPECT_THAT(MessageOf(GltfFile().TryText(text)), HasSubstr(message));
  }
}

TEST(Refusals, FileThatIsCutOffAnywhereSaysSo) {
  const GltfFile file;
  for (const std::string& whole : {file.Glb(), file.doc.dump()}) {
    for (size_t size = 4; size < whole.size(); ++size) {
      ASSERT_THAT(MessageOf(file.TryText(whole.substr(0, size))), HasSubstr("cut off")) << size;
    }
  }
}

TEST(Refusals, NodesMayNestToTheLimitAndNoFurther) {
  GltfFile file;
  for (int node = 1; node < 10'000; ++node) file.doc["nodes"][node]["children"][0] = node - 1;
  EXPECT_EQ(file.Error(), "accepted");
  EXPECT_THAT(file.Set("/nodes/10000/children", "[9999]").Error(), HasSubstr("nested deeper"));
}

TEST(Refusals, SettingsPastTheLimitsAreNamed) {
  const std::map<std::string, std::string> cases = {
      {"width: 100000 height: 1", "too large"},
      {"width: 16384 height: 16384", "too large"},
      {"fps: -1", "frame rate"},
      {"fps: nan", "frame rate"},
      {"fps: 100000", "Choose some with --frames"},
      {"frames: 2000000000", "frame number"},
      {"samples_per_pixel: 4000000000", "samples"},
      {"residual_samples_per_pixel: 4000000000", "residual samples"},
      {"aovs: 77", "does not know"},
      {"max_depth: 5000", "depth"},
      {"environment {color {g: -1}}", "environment's colour"},
      {"aperture_radius: 1", "focus distance"},
      {"plan: 9", "does not know"},
  };
  GltfFile file;
  file.Animate("/nodes/0/scale", {0, 2}, file.Floats("VEC3", {1, 1, 1, 2, 2, 2}));
  for (const auto& [text, message] : cases) {
    ASSERT_TRUE(google::protobuf::TextFormat::ParseFromString(text, &file.settings));
    EXPECT_THAT(file.Error(), HasSubstr(message)) << text;
  }
}

RC_GTEST_PROP(Refusals, DamagedFileLoadsOrGetsOnePrintableLine, (uint16_t place, char byte)) {
  GltfFile file;
  file.Skin();
  std::string glb = file.Glb();
  glb[place * size_t{7919} % glb.size()] = byte;
  const std::string message = MessageOf(file.TryText(glb));
  RC_ASSERT(message == "accepted" || message.starts_with("shot.gltf: "));
  RC_ASSERT(std::ranges::none_of(message, [](unsigned char c) { return c < ' '; }));
}

}  // namespace
}  // namespace residua
