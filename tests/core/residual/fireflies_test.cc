// Spreading a residual's fireflies over their kin.

#include <gtest/gtest.h>

#include "core/plan/statistics/cell_map.h"
#include "tests/support/bias_check.h"
#include "tests/support/set_builder.h"

namespace residua {
namespace {

constexpr int kSide = 20;  // Kin are cut off at its edges.
constexpr float kNoLimit = 1e30F;

struct Move {
  std::string name;
  bool appears = false;
  double shutter = 0;
};

void PrintTo(const Move& move, std::ostream* out) { *out << move.name; }

// The camera sees a matte wall, and neither the polished floor nor the box above it.
std::shared_ptr<const Shot> SunOnAPolishedFloor(const Move& move, float roughness) {
  SetBuilder set;
  set.Add(SquareMesh(), {.metallic = 1, .roughness = roughness}, At({0, 0, 0}, glm::dvec3(4)));
  set.Add(CubeMesh(), Matte(0.7F), At({0, 2, -1.5}, {3, 2, 0.1}));
  const uint32_t box = set.AddCopy(Matte(0.8F), At({0.3, 0.6, -0.3}, glm::dvec3(0.3)));
  set.state.lights = {{.kind = PunctualLight::Kind::kDirectional,
                       .intensity = glm::vec3(3),
                       .direction = glm::normalize(glm::vec3(0.2, -1, -1))}};
  set.state.camera = LookingAt({0, 1.8, 0.5}, {0, 1.8, -1.5}, 1);
  set.state.camera.exposure = 2;
  const std::vector<FrameState> later(1, set.state);
  set.state.objects[box].to_world[3].x -= 0.4;
  set.state.objects[box].visible = !move.appears;
  set.flags.set_shutter(move.shutter);
  return set.Shoot(SettingsFor(kSide, kSide, {1, 2}, 3), later);
}

Film RunWithMap(PassRunner& runner, v1::Pass pass, const std::string& map) {
  pass.add_blobs("map");
  const BlobReader read = [&](const std::string&) { return absl::StatusOr<std::string>(map); };
  return OrThrow(DecodeFilm(RunPass(runner.tracer(), pass, read).film));
}

// Its cells differ in their paths, and in their limits.
Estimate WithLimit(const std::shared_ptr<const Shot>& shot, float limit, double lines) {
  Film map({kSide / 4, kSide / 4, 3});
  for (size_t cell = 0; cell < map.shape.pixels(); ++cell) {
    map.at(cell)[kSeen] = 1;
    map.at(cell)[kPrefix] = std::array{0.5F, 1.0F, 3.0F, 3.0F}[cell * 7 / 3 % 4];
    map.at(cell)[2] = limit * static_cast<float>(1 + cell % 2);
  }
  return [lines, blob = EncodeFilm(map), runner = std::make_shared<PassRunner>(shot)](int seed) {
    v1::Pass pass =
        runner->ResidualPass(1, 2, v1::ESTIMATOR_FIRST_CHANGE, {1, 1, lines, 1}, seed + 100'000);
    pass.set_cell_size(4);
    return RunWithMap(*runner, pass, blob);
  };
}

double VarianceOf(const Estimate& estimate, int pairs) {
  double sum = 0;
  for (int pair = 0; pair < pairs; ++pair) {
    for (const float gap : Plus(estimate(2 * pair), estimate(2 * pair + 1), -1).values) {
      sum += gap * gap;
    }
  }
  return sum / pairs;
}

class EachMove : public testing::TestWithParam<Move> {};
INSTANTIATE_TEST_SUITE_P(Fireflies, EachMove,
                         testing::Values(Move{"Appears", true}, Move{"Slides"},
                                         Move{"Blurred", false, 1}),
                         [](const auto& info) { return info.param.name; });

// The limit is so low that much of the light goes by way of kin.
void ExpectNoBiasFromKin(const Move& move, float error) {
  const auto shot = SunOnAPolishedFloor(move, 0.4F);
  BiasCheck check(PlainDifference(shot, 64));
  for (const double lines : {0.05, 2.0}) {
    const Estimate spread = WithLimit(shot, 0.02F, lines);
    EXPECT_TRUE(check.Passes(spread, error)) << lines;
    EXPECT_LT(VarianceOf(spread, 8), 0.7 * VarianceOf(WithLimit(shot, kNoLimit, lines), 8));
  }
}

TEST_P(EachMove, AddNoBias) { ExpectNoBiasFromKin(GetParam(), 0.1F); }

TEST(LongFireflies, AddNoBiasOfThreePercent) { ExpectNoBiasFromKin({.appears = true}, 0.03F); }

TEST(Fireflies, OfMovingLightsAreSpreadToo) {
  const auto shot = SunOnAPolishedFloor({}, 0.2F);
  const auto runner = std::make_shared<PassRunner>(shot);
  const auto with_limit = [&](float limit) -> Estimate {
    const std::string map =
        EncodeFilm(Interleaved(std::vector<CellMap>{{2}, {limit}}, {kSide, kSide, kSide}));
    return [=](int seed) {
      v1::Pass pass = runner->PlainPass(2, 1, seed + 100'000);
      pass.set_role(v1::ROLE_MOVING_LIGHTS);
      pass.set_cell_size(kSide);
      return RunWithMap(*runner, pass, map);
    };
  };
  EXPECT_TRUE(
      BiasCheck([&](int seed) { return runner->Plain(2, 64, seed); }).Passes(with_limit(2)));
  EXPECT_LT(VarianceOf(with_limit(2), 32), 0.3 * VarianceOf(with_limit(kNoLimit), 32));
}

TEST(Fireflies, OfASharpHighlightLoseMostOfTheirVariance) {
  const auto shot = SunOnAPolishedFloor({.appears = true}, 0.1F);
  for (const double lines : {0.05, 8.0}) {
    EXPECT_LT(VarianceOf(WithLimit(shot, 0.3F, lines), 64),
              0.3 * VarianceOf(WithLimit(shot, kNoLimit, lines), 64))
        << lines;
  }
}

}  // namespace
}  // namespace residua
