// Pixel filters and regions, in plain pictures, in layers and in every estimator.

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "tests/core/residual/edits.h"
#include "tests/support/bias_check.h"

namespace residua {
namespace {

struct FilterCase {
  std::string name;
  v1::PixelFilter kind;
  double width;

  void ApplyTo(v1::RenderSettings& settings) const {
    settings.set_filter(kind);
    settings.set_filter_width(width);
  }

  // As settings.proto states it, and not yet normalized.
  double At(double d) const {
    if (kind == v1::PIXEL_FILTER_BOX) return std::abs(d) < width / 2 ? 1 : 0;
    if (kind == v1::PIXEL_FILTER_GAUSSIAN) return std::exp(-8 * d * d / (width * width));
    const double angle = std::numbers::pi * d / width;
    if (std::abs(d) > width) return 0;
    return 0.35875 + 0.48829 * std::cos(angle) + 0.14128 * std::cos(2 * angle) +
           0.01168 * std::cos(3 * angle);
  }

  double ShareBelow(double end) const {
    double below = 0;
    double all = 0;
    for (int i = -8000; i < 8000; ++i) {
      const double d = (i + 0.5) / 1000;
      all += At(d);
      below += d < end ? At(d) : 0;
    }
    return below / all;
  }
};

void PrintTo(const FilterCase& filter, std::ostream* out) { *out << filter.name; }

class EachFilter : public testing::TestWithParam<FilterCase> {};
INSTANTIATE_TEST_SUITE_P(
    Filters, EachFilter,
    testing::Values(FilterCase{"WideBox", v1::PIXEL_FILTER_BOX, 2.5},
                    FilterCase{"Gaussian", v1::PIXEL_FILTER_GAUSSIAN, 3},
                    FilterCase{"BlackmanHarris", v1::PIXEL_FILTER_BLACKMAN_HARRIS, 1.5},
                    FilterCase{"Narrowest", v1::PIXEL_FILTER_BLACKMAN_HARRIS, 0.5}),
    [](const auto& info) { return info.param.name; });

TEST_P(EachFilter, SpreadsACornerAsItsFormulaSaysInThePictureAndInAlpha) {
  SetBuilder set;
  // A pixel is one unit. The square covers what is left of column 4.4 and above row 3.7.
  set.Add(SquareMesh(), Glowing(1), At({-49.6, 0, -50.3}, glm::dvec3(50)));
  set.state.camera = Overhead(1, 4);
  GetParam().ApplyTo(set.flags);
  PassRunner runner(set.Shoot(SettingsFor(8, 8, {1})));
  v1::Pass pass = runner.PlainPass(1, 4096, 0);
  const Film picture = runner.Run(pass);
  pass.set_channels(1);
  pass.mutable_layers()->set_alpha(true);
  pass.mutable_layers()->set_rays(4096);
  pass.mutable_layers()->set_variance_run(1);
  const Film alpha = runner.Run(pass);
  for (int y = 0; y < 8; ++y) {
    for (int x = 0; x < 8; ++x) {
      const double covered =
          GetParam().ShareBelow(4.4 - (x + 0.5)) * GetParam().ShareBelow(3.7 - (y + 0.5));
      EXPECT_NEAR(*picture.at(8 * y + x), covered, 0.004) << x << ", " << y;
      EXPECT_NEAR(*alpha.at(8 * y + x), covered, 0.004) << x << ", " << y;
    }
  }
}

// The z-test's blocks are single pixels here, so light that is splatted on a neighbour shows.
void ExpectNoBiasInAnyEstimator(const std::shared_ptr<const Shot>& shot) {
  BiasCheck check(PlainDifference(shot, 2048));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_CORRELATED, {1024})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {1024, 8, 512, 512})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_FIRST_CHANGE, {1024, 1024, 64, 64})));
  EXPECT_TRUE(check.Passes(Residual(shot, v1::ESTIMATOR_DYNAMIC_PATHS, {256})));
}

TEST_P(EachFilter, LeavesNoBiasInAnyEstimator) {
  ExpectNoBiasInAnyEstimator(
      ShootEdit({.both = [&](SetBuilder& set) { GetParam().ApplyTo(set.flags); }}, 4));
}

TEST(Region, HasThePixelsOfTheWholePictureAndNoBiasInAnyEstimator) {
  const auto shoot = [](bool whole) {
    const auto frame = [&](SetBuilder& set) {
      set.flags.set_filter(v1::PIXEL_FILTER_BLACKMAN_HARRIS);
      if (whole) return;
      v1::Region& region = *set.flags.mutable_region();
      region.set_x(5);
      region.set_y(3);
      region.set_width(4);
      region.set_height(4);
    };
    return ShootEdit({.both = frame}, 10);
  };
  PassRunner whole(shoot(true));
  PassRunner part(shoot(false));
  BiasCheck check([&](int seed) {
    const Film picture = whole.Plain(1, 256, seed);
    Film cut({4, 4});
    for (size_t y = 0; y < 4; ++y) std::copy_n(picture.at(10 * (y + 3) + 5), 12, cut.at(4 * y));
    return cut;
  });
  EXPECT_TRUE(check.Passes([&](int seed) { return part.Plain(1, 256, ~seed); }));
  ExpectNoBiasInAnyEstimator(shoot(false));
}

}  // namespace
}  // namespace residua
