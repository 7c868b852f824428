#include "core/image/preview.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <png.h>

namespace residua {
namespace {

Film Greys(const std::vector<float>& levels, int channels = 3) {
  Film film({static_cast<int>(levels.size()), 1, channels});
  for (size_t i = 0; i < film.values.size(); ++i) film.values[i] = levels[i / channels];
  return film;
}

std::vector<std::array<uint8_t, 4>> PixelsOf(const absl::StatusOr<std::string>& png) {
  png_image image{};
  image.version = PNG_IMAGE_VERSION;
  EXPECT_TRUE(png_image_begin_read_from_memory(&image, png->data(), png->size()));
  image.format = PNG_FORMAT_RGBA;
  std::vector<std::array<uint8_t, 4>> pixels(image.width);
  EXPECT_TRUE(png_image_finish_read(&image, nullptr, pixels.data(), 0, nullptr));
  return pixels;
}

absl::StatusOr<std::string> PreviewPng(const Film& film, double exposure,
                                       std::optional<int> alpha_channel = std::nullopt) {
  v1::ImageOptions options;
  options.set_exposure(exposure);
  return EncodePreview(film, options, alpha_channel);
}

TEST(Preview, MiddleGreyHasItsSrgbCodeAndExposureCountsStops) {
  EXPECT_THAT(PixelsOf(PreviewPng(Greys({0.18F}), 0))[0], testing::ElementsAre(118, 118, 118, 255));
  EXPECT_EQ(PixelsOf(PreviewPng(Greys({0.045F}), 2))[0][0], 118);
}

TEST(Preview, NegativesAreBlackAndHighlightsKeepTheirOrder) {
  const auto pixels = PixelsOf(PreviewPng(Greys({-1, 1, 3, 1e30F}), 0));
  EXPECT_EQ(pixels[0][0], 0);
  EXPECT_LT(pixels[1][0], pixels[2][0]);
  EXPECT_LT(pixels[2][0], pixels[3][0]);
  EXPECT_EQ(pixels[3][0], 255);
}

TEST(Preview, AlphaIsDividedOutOfTheColours) {
  Film film = Greys({0.09F}, 4);
  film.values[3] = 0.5F;
  EXPECT_THAT(PixelsOf(PreviewPng(film, 0, 3))[0], testing::ElementsAre(118, 118, 118, 128));
}

TEST(Preview, AResidualIsBlueWhereLightIsLostWhiteWhereNotAndRedWhereGained) {
  const auto pixels = PixelsOf(EncodeResidualPreview(Greys({-1e-4F, 0, 1e-4F})));
  EXPECT_GT(pixels[0][2], 2 * pixels[0][0]);
  EXPECT_THAT(pixels[1], testing::Each(255));
  EXPECT_GT(pixels[2][0], 2 * pixels[2][2]);
}

}  // namespace
}  // namespace residua
