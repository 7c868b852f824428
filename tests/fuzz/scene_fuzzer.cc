// libFuzzer's target for the glTF importer, the protobuf scene and the image readers. Whatever
// loads must pose, diff, pair and survive a trip through the protobuf form.
#include <cstdio>
#include <cstdlib>

#include "core/scene/diff.h"
#include "core/scene/fingerprint.h"
#include "core/scene/pair.h"
#include "core/scene/pose.h"
#include "core/scene/protobuf/write.h"
#include "tests/fuzz/input.h"

namespace residua {
namespace {

void Require(bool condition, const std::string& promise) {
  if (condition) return;
  std::fprintf(stderr, "Broken promise: %s\n", promise.c_str());
  std::abort();
}

void Exercise(const Shot& shot) {
  const Scene& scene = shot.scene();
  const int first = shot.info().first_frame;
  const int middle = (first + shot.info().last_frame + 1) / 2;
  const FrameState state = shot.StateAt(middle);
  Require(Diff(scene, state, shot.StateAt(middle)).identical(), "a frame equals itself");
  for (size_t i = 0; i < std::min<size_t>(scene.objects.size(), 16); ++i) {
    Pose(scene.meshes[scene.objects[i].mesh], state.objects[i], glm::dvec3(0));
  }

  // A frame that the survey passed over may be refused here.
  const auto pair = PairShots(shot, first, shot, middle);
  if (!pair.ok()) return;
  const auto written = SerializeShot(**pair);
  const auto again = LoadShot(
      kSerializedShotName, [&](const std::string&) { return written->bytes; }, written->settings);
  Require(again.ok(), "what was written loads: " + again.status().ToString());
  Require(Fingerprinter((*again)->scene()).OfState((*again)->StateAt(kFrameAfter)) ==
              Fingerprinter(scene).OfState(state),
          "pairing and writing keep the fingerprint");
}

}  // namespace
}  // namespace residua

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using residua::FuzzInput;
  FuzzInput input = FuzzInput::Split({reinterpret_cast<const char*>(data), size});
  residua::v1::RenderSettings settings;
  settings.add_frames(1);
  if (!input[FuzzInput::kSky].empty()) settings.mutable_environment()->set_file(FuzzInput::kSky);
  const auto shot = residua::LoadShot(
      FuzzInput::kShot, [&](const std::string& name) { return input[name]; }, settings);
  if (shot.ok()) residua::Exercise(**shot);
  return 0;
}
