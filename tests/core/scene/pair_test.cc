// Fingerprints, and the matching of objects across files.
#include "core/scene/pair.h"

#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <set>

#include "core/scene/fingerprint.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/core/scene/test_images.h"

namespace residua {
namespace {

std::string FingerprintAt(const Shot& shot, int frame = 1) {
  return Fingerprinter(shot.scene()).OfState(shot.StateAt(frame));
}

// A camera, and for each number a node of that name and place. Odd ones have a mesh and a material
// of their own.
GltfFile Row(const std::vector<int>& numbers) {
  GltfFile file;
  file.Set("/cameras", R"([{"type": "perspective", "perspective": {"yfov": 1}}])");
  file.Set("/nodes", R"([{"camera": 0}])").Set("/materials/1/alphaMode", R"("BLEND")");
  const int positions = file.Floats("VEC3", {0, 0, 0, 2, 0, 0, 0, 2, 0});
  file.doc["meshes"][1]["primitives"][0] = {{"attributes", {{"POSITION", positions}}},
                                            {"material", 1}};
  for (const int n : numbers) {
    file.doc["nodes"].push_back(
        {{"name", std::to_string(n)}, {"mesh", n % 2}, {"translation", {n, 0, 0}}});
  }
  return file;
}

// The names in the dynamic set, and those in the ghost set.
std::pair<std::string, std::string> Changes(const GltfFile& old_file, const GltfFile& new_file) {
  const auto before = old_file.Load();
  const auto after = new_file.Load();
  const auto pair = Must(PairShots(*before, 1, *after, 1));
  EXPECT_EQ(FingerprintAt(*pair, kFrameBefore), FingerprintAt(*before));
  EXPECT_EQ(FingerprintAt(*pair, kFrameAfter), FingerprintAt(*after));
  const StateDiff diff = DiffOf(*pair, kFrameBefore, kFrameAfter);
  std::pair<std::string, std::string> names;
  for (const uint32_t i : diff.dynamic) names.first += pair->scene().objects[i].name;
  for (const uint32_t i : diff.ghost) names.second += pair->scene().objects[i].name;
  return names;
}

TEST(Fingerprint, ChangesWithAnythingThatChangesThePicture) {
  const std::map<std::string, std::string> edits = {
      {"/nodes/1/translation/1", "1e-9"},
      {"/nodes/1/mesh", "1"},
      {"/nodes/1/extensions/KHR_node_visibility/visible", "false"},
      {"/nodes/0/translation", "[0, 0, 1]"},
      {"/nodes/0/extensions/KHR_lights_punctual/light", "0"},
      {"/cameras/0/perspective/yfov", "1.1"},
      {"/materials/0/doubleSided", "true"},
      {"/materials/0/extensions/KHR_materials_ior/ior", "1.4"},
      {"/images/0/uri", R"("b.png")"},
      {"/meshes/0/primitives/0/attributes/POSITION", "1"},
      {"/meshes/0/primitives/0/attributes/NORMAL", "1"}};
  GltfFile file = Row({0, 1});
  file.files = {{"a.png", EncodePng({1}, PNG_FORMAT_GRAY)},
                {"b.png", EncodePng({2}, PNG_FORMAT_GRAY)}};
  file.Texture("a.png");
  file.Set("/extensions/KHR_lights_punctual/lights", R"([{"type": "point"}])");
  file.settings.mutable_environment()->mutable_color()->set_r(1);
  std::set<std::string> seen = {FingerprintAt(*file.Load())};
  for (const auto& [pointer, value] : edits) {
    EXPECT_TRUE(seen.insert(FingerprintAt(*GltfFile(file).Set(pointer, value).Load())).second)
        << pointer;
  }
  file.settings.mutable_environment()->mutable_color()->set_r(2);
  EXPECT_FALSE(seen.contains(FingerprintAt(*file.Load())));
}

TEST(Fingerprint, OfSomeObjectsIgnoresTheOthers) {
  const auto shot = Row({0, 1, 2}).Load();
  EXPECT_EQ(Fingerprinter(shot->scene()).OfState(shot->StateAt(1), {0, 2}),
            FingerprintAt(*Row({2, 0}).Load()));
}

// Frames on users' disks hold fingerprints, so a later release must compute the same.
TEST(Fingerprint, StaysWhatItWasInTheFirstRelease) {
  GltfFile file = Row({0, 1});
  ASSERT_TRUE(google::protobuf::TextFormat::ParseFromString("environment {color {r: 1 g: 1 b: 1}}",
                                                            &file.settings));
  EXPECT_EQ(FingerprintAt(*file.Load()),
            "ecdbb1a0a5df7c20a290aa0822566521e875f40cccc8ac1da388862726978ecf");
}

RC_GTEST_PROP(Pair, ReexportWithNodesInAnotherOrderIsIdentical, (std::vector<uint8_t> numbers)) {
  numbers.resize(std::min<size_t>(numbers.size(), 6));
  const auto before = Row({numbers.begin(), numbers.end()}).Load();
  std::ranges::sort(numbers);
  const auto after = Row({numbers.begin(), numbers.end()}).Load();
  RC_ASSERT(FingerprintAt(*before) == FingerprintAt(*after));
  RC_ASSERT(DiffOf(*Must(PairShots(*before, 1, *after, 1)), 1, 2).identical());
}

TEST(Pair, FindsWhatMovedWasEditedAppearedAndVanished) {
  using testing::Pair;
  const GltfFile before = Row({0, 1, 2});
  EXPECT_THAT(Changes(before, Row({2, 1, 0}).Set("/nodes/1/translation/1", "5")), Pair("2", "2"));
  EXPECT_THAT(Changes(before, Row({2, 1, 0}).Set("/nodes/1/name", R"("new")")), Pair("", ""));
  EXPECT_THAT(Changes(before, Row({1, 0, 2}).Set("/materials/1/doubleSided", "true")),
              Pair("1", "1"));
  EXPECT_THAT(Changes(before, Row({1, 3, 2})), Pair("3", "0"));
}

TEST(Pair, SkinWithItsJointsInAnotherOrderIsTheSame) {
  GltfFile before;
  before.Skin();
  before.Set("/nodes/2/translation", "[0, 0, 5]");
  GltfFile after = before;
  after.Set("/skins/0/joints", "[3, 2, 1]");
  after.Attribute("JOINTS_0", after.Array<uint8_t>("VEC4", {2, 0, 0, 0, 1, 0, 0, 0, 2, 1, 0, 0}));
  EXPECT_THAT(Changes(before, after), testing::Pair("", ""));
}

TEST(Pair, RefusesDifferentEnvironments) {
  GltfFile lit;
  lit.settings.mutable_environment()->mutable_color()->set_r(1);
  EXPECT_THAT(MessageOf(PairShots(*GltfFile().Load(), 1, *lit.Load(), 1)),
              HasSubstr("different environments"));
}

}  // namespace
}  // namespace residua
