// The efficiency of guided plain frames over unguided ones, 1 / (relMSE x CPU seconds), on one
// thread.
//
//   guiding [--spp N] [SHOT ...]    Default: 128, and the three interiors. A SHOT is a name in
//                                   shared/shots, or a file.
//
// The guided side loads a job of 96 frames, and is charged a 96th of its learning for each. The
// other loads a job that is too small for a guide, but finds the same portals. They take turns at
// three of the frames. The mean of a frame's four pictures stands in for the truth.

#include <tbb/global_control.h>

#include <cstdio>
#include <numeric>

#include "tests/support/measure.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

constexpr int kFrames = 96;
constexpr std::array kProbes = {10, 48, 86};
constexpr int kSamplesForPortalsAlone = 128;

struct Side {
  Side(const std::filesystem::path& path, const v1::RenderSettings& settings) {
    const auto shot = LoadOrThrow(path, settings);
    const double start = CpuSeconds();
    runner.emplace(shot);
    loading = CpuSeconds() - start;
  }

  Film Render(int frame, int samples, int seed) {
    const double start = CpuSeconds();
    Film film = runner->Plain(frame, samples, seed);
    seconds += (CpuSeconds() - start) / (2 * kProbes.size());
    return film;
  }

  double Cost() const { return error * (seconds + loading / kFrames); }

  std::optional<PassRunner> runner;
  double loading = 0;
  double seconds = 0;  // Of a frame.
  double error = 0;
};

double Compare(const std::string& shot, int samples) {
  std::filesystem::path path = shot;
  for (const char* extension : {".glb", ".gltf"}) {
    if (!std::filesystem::exists(path)) path = SharedPath("shots/" + shot + extension);
  }
  const std::string name = path.stem();
  const int width = name.starts_with("staircase") ? 96 : (name.starts_with("cornell") ? 128 : 171);
  v1::RenderSettings settings = SettingsFor(width, 16416 / width, {kProbes.begin(), kProbes.end()});
  if (name.find("-room") != std::string::npos) SetSky(settings, 8);
  settings.set_samples_per_pixel(kSamplesForPortalsAlone);
  Side unguided(path, settings);
  settings.mutable_frames()->Resize(kFrames, 0);
  std::iota(settings.mutable_frames()->begin(), settings.mutable_frames()->end(), 1);
  settings.set_samples_per_pixel(samples);
  Side guided(path, settings);

  for (const int frame : kProbes) {
    std::array<Film, 4> films;
    Film truth({width, static_cast<int>(settings.height())});
    for (int i = 0; i < 4; ++i) {
      films[i] = (i % 2 == 0 ? unguided : guided).Render(frame, samples, 4 * frame + i);
      truth = Plus(truth, films[i], 0.25F);
    }
    unguided.error += ErrorOfTwins(films[0], films[2], truth).mean / kProbes.size();
    guided.error += ErrorOfTwins(films[1], films[3], truth).mean / kProbes.size();
  }
  const double gain = unguided.Cost() / guided.Cost();
  std::printf("| `%s` | %.2e | %.2e | %.2f | %.2f | %.1f | %.2f |\n", name.c_str(), unguided.error,
              guided.error, unguided.seconds, guided.seconds, guided.loading - unguided.loading,
              gain);
  std::fflush(stdout);
  return gain;
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) try {
  const tbb::global_control one_thread(tbb::global_control::max_allowed_parallelism, 1);
  std::vector<std::string> shots(argv + 1, argv + argc);
  int samples = 128;
  if (shots.size() >= 2 && shots[0] == "--spp") {
    samples = std::stoi(shots[1]);
    shots.erase(shots.begin(), shots.begin() + 2);
  }
  if (shots.empty()) shots = {"staircase", "dining-room", "living-room"};
  std::puts(
      "| Shot | relMSE: unguided | guided | CPU s a frame: unguided | guided | Learning, CPU s | "
      "Efficiency |\n|---|---|---|---|---|---|---|");
  double product = 1;
  for (const std::string& shot : shots) product *= residua::Compare(shot, samples);
  std::printf("\n%.2f in the geometric mean.\n",
              std::pow(product, 1 / static_cast<double>(shots.size())));
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
