// The benchmark shots and the public sample files.
#include <gmock/gmock.h>

#include "core/scene/diff.h"
#include "core/scene/fingerprint.h"
#include "core/scene/local_shot.h"
#include "tests/core/scene/gltf_file.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

TEST(CornellMixed, DiffsFindTheCubeThenTheCameraThenTheLamp) {
  const auto local = LoadLocalShot(ExamplePath("cornell-mixed.glb"));
  ASSERT_TRUE(local.ok()) << local.status();
  const Shot& shot = *local->shot;
  EXPECT_EQ(shot.info().first_frame, 1);
  EXPECT_EQ(shot.info().last_frame, 40);
  const Fingerprinter fingerprints(shot.scene());
  for (int frame = 2; frame <= 40; ++frame) {
    SCOPED_TRACE(frame);
    const FrameState before = shot.StateAt(frame - 1);
    const FrameState after = shot.StateAt(frame);
    const StateDiff diff = Diff(shot.scene(), before, after);
    EXPECT_EQ(diff.identical(), frame <= 8);
    EXPECT_EQ(diff.dynamic.size(), (frame > 8 && frame <= 24) || frame > 32 ? 1 : 0);
    EXPECT_EQ(diff.camera_changed, frame > 24 && frame <= 32);
    EXPECT_EQ(diff.lights_changed, frame > 32);
    EXPECT_EQ(fingerprints.OfState(before) == fingerprints.OfState(after), diff.identical());
  }
}

TEST(SharedFiles, EveryShotAndSampleLoads) {
  if (!std::filesystem::exists(SharedPath("samples"))) GTEST_SKIP() << "no ../shared";
  int loaded = 0;
  for (const char* folder : {"shots", "samples"}) {
    for (const auto& entry : std::filesystem::recursive_directory_iterator(SharedPath(folder))) {
      if (entry.path().extension() != ".gltf" && entry.path().extension() != ".glb") continue;
      const auto local = LoadLocalShot(entry.path());
      EXPECT_TRUE(local.ok() && !local->shot->scene().objects.empty()) << local.status();
      ++loaded;
    }
  }
  EXPECT_GT(loaded, 0);
}

// The file holds each stream of each version and filter, and beside them the same data plainly.
TEST(SharedFiles, MeshoptStreamsDecodeToTheirFallbacks) {
  const std::filesystem::path folder = SharedPath("samples/MeshoptCubeTest/glTF");
  if (!std::filesystem::exists(folder)) GTEST_SKIP() << "no ../shared";
  Files files;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    files[entry.path().filename()] = Must(ReadLocalFile(entry.path()));
  }
  json plain = json::parse(files["MeshoptCubeTest.gltf"]);
  for (json& view : plain["bufferViews"]) view.erase("extensions");
  files["plain"] = plain.dump();
  const auto decoded = Must(LoadFrom(files, "MeshoptCubeTest.gltf"));
  const auto expected = Must(LoadFrom(files, "plain"));
  for (size_t i = 0; i < expected->scene().objects.size(); ++i) {
    const PosedMesh a = PoseAt(*decoded, 10, i);
    const PosedMesh b = PoseAt(*expected, 10, i);
    const auto& colors = decoded->scene().meshes[decoded->scene().objects[i].mesh].colors;
    const auto& plain_colors = expected->scene().meshes[expected->scene().objects[i].mesh].colors;
    for (size_t v = 0; v < colors.size(); ++v) {
      ASSERT_LT(glm::distance(a.positions[v], b.positions[v]), 1e-3) << i;
      ASSERT_LT(glm::distance(a.normals[v], b.normals[v]), 0.02) << i;
      ASSERT_LT(glm::distance(colors[v], plain_colors[v]), 0.01) << i;
    }
  }
}

}  // namespace
}  // namespace residua
