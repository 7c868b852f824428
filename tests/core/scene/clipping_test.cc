// A camera's clip planes, and when they count in a fingerprint.
#include <gtest/gtest.h>

#include "core/scene/fingerprint.h"
#include "core/scene/protobuf/write.h"
#include "tests/core/scene/gltf_file.h"

namespace residua {
namespace {

// The triangle, seen from 5 away, with these further properties of the camera.
GltfFile SeenWith(const std::string& planes) {
  GltfFile file;
  file.Set("/cameras/0", R"({"type": "perspective", "perspective": {"yfov": 1)" + planes + "}}");
  file.Set("/nodes/1", R"({"camera": 0, "translation": [0, 0, 5]})");
  return file;
}

std::string SquareFingerprint(const GltfFile& file) {
  const auto shot = file.Load();
  return Fingerprinter(shot->scene(), 1).OfState(shot->StateAt(1));
}

TEST(ClipPlanes, AreReadAnimatedAndWrittenBack) {
  GltfFile file = SeenWith(R"(, "znear": 0.5, "zfar": 9)");
  file.Animate("/cameras/0/perspective/zfar", {0, 1}, file.Floats("SCALAR", {2, 4}));
  const SerializedShot written = Must(SerializeShot(*file.Load()));
  const Camera camera = Must(LoadFrom({{"a", written.bytes}}, "a"))->StateAt(12).camera;
  EXPECT_EQ(camera.clip_near, 0.5);
  EXPECT_EQ(camera.clip_far, 3);
}

TEST(ClipPlanes, FarPlaneBeforeTheNearOneClipsNothingAndSaysSo) {
  const auto shot = SeenWith(R"(, "znear": 1, "zfar": 0)").Load();
  EXPECT_TRUE(std::isinf(shot->StateAt(1).camera.clip_far));
  EXPECT_THAT(shot->info().notices, Contains(HasSubstr("zfar is not beyond znear")));
}

TEST(ClipPlanes, ChangeTheFingerprintOnlyWhereTheyCutSomethingInView) {
  const std::string unclipped = SquareFingerprint(SeenWith(""));
  EXPECT_EQ(SquareFingerprint(SeenWith(R"(, "znear": 4.9, "zfar": 5.1)")), unclipped);
  EXPECT_NE(SquareFingerprint(SeenWith(R"(, "znear": 5.1)")), unclipped);
  EXPECT_NE(SquareFingerprint(SeenWith(R"(, "zfar": 4.9)")), unclipped);

  const auto out_of_view = [](const std::string& planes) {
    return SquareFingerprint(SeenWith(planes).Set("/nodes/0/translation", "[3, 0, 0]"));
  };
  EXPECT_EQ(out_of_view(R"(, "zfar": 4.9)"), out_of_view(""));
}

}  // namespace
}  // namespace residua
