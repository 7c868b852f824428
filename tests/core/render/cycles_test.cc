#include <gtest/gtest.h>

#include "core/image/exr.h"
#include "tests/support/measure.h"
#include "tests/support/paths.h"

namespace residua {
namespace {

class Cycles : public testing::TestWithParam<int> {};

INSTANTIATE_TEST_SUITE_P(Frames, Cycles, testing::Values(1, 48, 96));

TEST_P(Cycles, CornellSlideMatchesInTheMeanAndInEveryBlock) {
  constexpr int kSide = 128;
  constexpr int kBlock = kSide / 4;
  const std::string number = std::to_string(10000 + GetParam()).substr(1);
  const auto bytes = ReadLocalFile(SharedPath("references/cornell-slide." + number + ".exr"));
  if (!bytes.ok()) GTEST_SKIP() << "the references are not there";
  const ExrImage cycles = OrThrow(DecodeExr(*bytes));
  ASSERT_EQ(cycles.width * cycles.height, kSide * kSide);
  const Film ours = PassRunner(LoadOrThrow(ExamplePath("cornell-slide.glb"),
                                           SettingsFor(kSide, kSide, {GetParam()})))
                        .Plain(GetParam(), 128);

  std::array<glm::dvec2, 16> blocks{};
  glm::dvec2 whole(0);
  for (int c = 0; c < 3; ++c) {
    const std::vector<float>& theirs = cycles.Find({&"RGB"[c], 1})->values;
    for (int pixel = 0; pixel < kSide * kSide; ++pixel) {
      const glm::dvec2 both(ours.at(pixel)[c], theirs[pixel]);
      blocks[pixel / kSide / kBlock * 4 + pixel % kSide / kBlock] += both / (3.0 * kBlock * kBlock);
      whole += both;
    }
  }
  EXPECT_NEAR(whole.x / whole.y, 1, 0.005);
  for (const glm::dvec2& block : blocks) EXPECT_NEAR(block.x, block.y, 0.02 * (block.y + 0.01));
}

}  // namespace
}  // namespace residua
