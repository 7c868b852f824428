// The benchmark shots and the public sample files.
#include <gmock/gmock.h>

#include "core/scene/diff.h"
#include "core/scene/fingerprint.h"
#include "core/scene/local_shot.h"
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

}  // namespace
}  // namespace residua
