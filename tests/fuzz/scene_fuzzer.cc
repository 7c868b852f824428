// libFuzzer's target for the glTF importer, the protobuf scene and the image readers. Whatever
// loads must pose, diff, pair and survive a trip through the protobuf form. Its graphs must
// compile, and give numbers for any inputs.
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <map>

#include "core/base/sha256.h"
#include "core/render/graph/bound_graph.h"
#include "core/scene/diff.h"
#include "core/scene/fingerprint.h"
#include "core/scene/pair.h"
#include "core/scene/pose.h"
#include "core/scene/protobuf/write.h"
#include "residua/v1/scene.pb.h"
#include "tests/fuzz/input.h"

namespace residua {
namespace {

void Require(bool condition, const std::string& promise) {
  if (condition) return;
  std::fprintf(stderr, "Broken promise: %s\n", promise.c_str());
  std::abort();
}

void RunOnOddInputs(const shading::Program& program) {
  constexpr std::array kNumbers = {0.3F, -0.7F, 0.0F, 1.0F, 2.5F, 1e-30F, -1e15F};
  for (size_t stride = 0; stride < 3; ++stride) {
    std::vector<float> registers(program.registers);
    for (size_t i = 0; i < 4 * program.inputs.size(); ++i) {
      registers[i] = kNumbers[i * stride % kNumbers.size()];
    }
    shading::Run(program, registers.data());
    for (const uint32_t output : program.outputs) {
      Require(std::isfinite(registers[output]), "a graph gives numbers");
    }
  }
}

void ExerciseGraphs(const Scene& scene, const FrameState& state) {
  for (const Material& material : state.materials) {
    if (!material.graph) continue;
    const shading::BoundGraph graph(scene, material.graph);
    for (const auto* program : {&graph.scattering, &graph.coverage, &graph.emission, &graph.pane,
                                &graph.holdout, &graph.displacement}) {
      RunOnOddInputs(*program);
    }
  }
  for (const PunctualLight& light : state.lights) {
    if (light.graph) RunOnOddInputs(shading::Glow(scene, light).program);
  }
  if (state.world) RunOnOddInputs(shading::Glow(scene, state.world).program);
}

// No change to an array file would get past its hash, so the scene is given the right names.
std::map<std::string, std::string> NameArrayFiles(FuzzInput& input) {
  const google::protobuf::LogSilencer silencer;
  v1::Scene scene;
  std::map<std::string, std::string> files;
  if (!scene.ParseFromString(input[FuzzInput::kShot]) || scene.array_files().empty()) return files;
  std::string_view rest = input.parts.back();
  for (std::string& name : *scene.mutable_array_files()) {
    const std::string bytes(rest.substr(0, rest.find(FuzzInput::kArraySeparator)));
    rest.remove_prefix(std::min(rest.size(), bytes.size() + FuzzInput::kArraySeparator.size()));
    files[name = Sha256Of(bytes)] = bytes;
  }
  input[FuzzInput::kShot] = scene.SerializeAsString();
  files[FuzzInput::kShot] = input[FuzzInput::kShot];
  return files;
}

void Exercise(const Shot& shot) {
  const Scene& scene = shot.scene();
  const int first = shot.info().first_frame;
  const int middle = (first + shot.info().last_frame + 1) / 2;
  const FrameState state = shot.StateAt(middle);
  Require(Diff(scene, state, shot.StateAt(middle)).identical(), "a frame equals itself");
  for (size_t i = 0; i < std::min<size_t>(scene.objects.size(), 16); ++i) {
    Pose(MeshOf(scene, state, i), state.objects[i], glm::dvec3(0));
  }
  ExerciseGraphs(scene, state);
  ExerciseGraphs(scene, shot.StateAt(first + 0.5));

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
  const auto files = residua::NameArrayFiles(input);
  if (files.empty()) settings.add_frames(1);
  if (!input[FuzzInput::kSky].empty()) settings.mutable_environment()->set_file(FuzzInput::kSky);
  const auto shot = residua::LoadShot(
      FuzzInput::kShot,
      [&](const std::string& name) { return files.contains(name) ? files.at(name) : input[name]; },
      settings);
  if (shot.ok() && (*shot)->CheckFrames().ok()) residua::Exercise(**shot);
  return 0;
}
