// A z-test of whole shots under the default plan against plain frames, in a small picture.
//
//   shot_bias [SHOT ...]    Default: the five benchmark shots.
//
// The plate's noise would hide a wrong residual, so the middle and last frames are also tested
// less the first, against the difference of two plain frames that share their seed.

#include <cstdio>
#include <numeric>

#include "tests/support/measure.h"
#include "tests/support/paths.h"
#include "tests/support/z_test.h"

namespace residua {
namespace {

constexpr int kSeeds = 24;
constexpr int kSamples = 256;
constexpr std::array kProbes = {1, 48, 96};

// Returns whether it found none.
bool TestForBias(const std::string& name) {
  std::vector<int> frames(kProbes.back());
  std::iota(frames.begin(), frames.end(), 1);
  v1::RenderSettings settings = SettingsFor(32, 32, frames);
  settings.set_samples_per_pixel(kSamples);
  if (name.ends_with("room")) SetSky(settings, 8);
  const auto path = SharedPath("shots/" + name + ".glb");
  PassRunner runner(LoadOrThrow(path, settings));
  std::array<ZTest, 2 * kProbes.size() - 1> tests;
  ZTest scaled;
  int by_residuals = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    settings.set_seed(seed);
    const JobResult job = LocalFarm().Run(LoadOrThrow(path, settings));
    by_residuals += job.rounds.back().frames(kProbes[1]).kind() == "residual" ? 1 : 0;
    Film first;
    for (size_t i = 0; i < kProbes.size(); ++i) {
      const Film& ours = job.frames.at(kProbes[i]);
      const Film gap = Plus(ours, runner.Plain(kProbes[i], kSamples, kSeeds + seed), -1);
      tests[i].Add(gap);
      if (i == 0) {
        first = gap;
        scaled.Add(Plus(gap, ours, 0.01F));
      } else {
        tests[kProbes.size() + i - 1].Add(Plus(gap, first, -1));
      }
    }
  }
  // In so small a picture, one seed's pilots may find that residuals do not pay.
  if (by_residuals < kSeeds / 2) throw std::runtime_error("too few plans have residuals to test");
  std::printf("| `%s` | %d |", name.c_str(), by_residuals);
  for (const ZTest& test : tests) std::printf(" %.1f |", test.WorstZ());
  std::printf(" %.1f | %.1f |\n", scaled.Threshold(), scaled.WorstZ());
  std::fflush(stdout);
  if (!scaled.FindsBias()) throw std::runtime_error("too noisy to show an error of 1%");
  return std::ranges::none_of(tests, &ZTest::FindsBias);
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) try {
  std::vector<std::string> names(argv + 1, argv + argc);
  if (names.empty()) {
    names = {"cornell-slide", "cornell-glass", "staircase", "dining-room", "living-room"};
  }
  std::puts(
      "| Shot | Seeds by residuals | Worst z: frame 1 | 48 | 96 | 48 less 1 | 96 less 1 | Limit | "
      "Frame 1 x 1.01 |\n"
      "|---|---|---|---|---|---|---|---|---|");
  bool unbiased = true;
  for (const std::string& name : names) unbiased &= residua::TestForBias(name);
  return unbiased ? 0 : 1;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
