// A path's light must not depend on the paths that share its batch, or on those traced before it.
// The dead lanes at a batch's end hold what is left of those.

#include <gtest/gtest.h>

#include <glm/geometric.hpp>
#include <random>

#include "core/residual/estimator.h"
#include "tests/core/residual/edits.h"

namespace residua {
namespace {

constexpr int kSize = 8;
constexpr size_t kPaths = 3000;

// Calls `trace(first, count)` over all the paths, in pieces of random lengths up to `longest`.
void InPieces(size_t longest, const std::function<void(size_t, size_t)>& trace) {
  std::mt19937 random(1);
  for (size_t first = 0; first < kPaths;) {
    const size_t count = std::min(1 + random() % longest, kPaths - first);
    trace(first, count);
    first += count;
  }
}

// Each path's light, or for a technique that splats, each pixel's.
std::vector<Tally> LightOf(Estimator& estimator, int technique, size_t longest) {
  std::vector<Tally> tallies(kPaths);
  std::vector<PixelSample> samples(kPaths);
  for (uint32_t i = 0; i < kPaths; ++i) {
    samples[i] = {static_cast<uint16_t>(i % kSize), static_cast<uint16_t>(i / kSize % kSize), i};
  }
  std::vector<Splat> splats;
  InPieces(longest, [&](size_t first, size_t count) {
    if (technique < kFromChange) {
      estimator.TraceFromCamera(technique, std::span(samples).subspan(first, count),
                                std::span(tallies).subspan(first, count));
    } else {
      estimator.TraceSplats(
          technique, {7, static_cast<uint32_t>(first), static_cast<uint32_t>(count)}, splats);
    }
  });
  for (const Splat& splat : splats) tallies[splat.pixel].light += glm::abs(splat.light);
  return tallies;
}

class EachBatchedEdit : public testing::TestWithParam<Edit> {};
INSTANTIATE_TEST_SUITE_P(Edits, EachBatchedEdit, testing::ValuesIn(Edits()),
                         [](const auto& info) { return info.param.name; });

TEST_P(EachBatchedEdit, FirstChangeIsTheSameInBatchesOfAnyLength) {
  Edit edit = GetParam();
  edit.both = [both = edit.both](SetBuilder& set) {
    both(set);
    set.state.materials[kFloor].base_color_texture =
        set.AddImage(2, 1, {90, 90, 90, 255, 255, 255, 255, 255});
  };
  const auto shot = ShootEdit(edit, kSize);
  const auto stage = OrThrow(Stage::Create(shot, SurveyShot(*shot).layout));
  v1::StateRef from;
  v1::StateRef to;
  from.set_frame(1);
  to.set_frame(2);
  const Change change = OrThrow(MakeChange(*stage, from, to));
  const Effort effort{.grid = {kSize, kSize}, .paths = {1, 1, kPaths, kPaths}};
  const Subject subject{
      .estimator = v1::ESTIMATOR_FIRST_CHANGE, .change = &change, .effort = &effort};
  const auto estimator = MakeEstimator(subject);

  float all = 0;
  for (const int technique : {kSeen, kPrefix, kFromChange, kFromLight}) {
    const std::vector<Tally> in_long = LightOf(*estimator, technique, kPaths);
    const std::vector<Tally> in_short = LightOf(*estimator, technique, 40);
    for (size_t i = 0; i < kPaths; ++i) {
      const float size = glm::length(in_long[i].light);
      ASSERT_LE(glm::distance(in_long[i].light, in_short[i].light), 1e-3F * size + 1e-5F)
          << "technique " << technique << ", tally " << i;
      all += size;
    }
  }
  EXPECT_GT(all, 0);
}

}  // namespace
}  // namespace residua
