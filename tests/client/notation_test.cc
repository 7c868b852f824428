#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <set>

#include "client/cli/flags/values.h"
#include "client/cli/messages/brightness.h"
#include "client/cli/messages/text.h"
#include "core/image/output_pattern.h"

namespace residua::client {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Optional;

TEST(Frames, ListsRangesStepsAndNegativesAreRead) {
  EXPECT_THAT(*ParseFrames("7"), ElementsAre(7));
  EXPECT_THAT(*ParseFrames("5-7, 1,3,6"), ElementsAre(1, 3, 5, 6, 7));
  EXPECT_THAT(*ParseFrames("1-10x4"), ElementsAre(1, 5, 9));
  EXPECT_THAT(*ParseFrames("-3--2,-1-1"), ElementsAre(-3, -2, -1, 0, 1));
  EXPECT_THAT(*ParseFrames("0010"), ElementsAre(10));
}

TEST(Frames, WhatCouldBeMisreadIsRefused) {
  for (const char* text : {"", "1,", "a", "1-", "1.5", "1 2", "9-1", "1-9x0", "1-9x-1", "3x2",
                           "1-10:5", "1..9", "4294967297", "-2000000000-2000000000"}) {
    EXPECT_FALSE(ParseFrames(text).ok()) << text;
  }
}

RC_GTEST_PROP(Frames, AnySetSurvivesBeingWrittenAndRead, ()) {
  const auto set = *rc::gen::nonEmpty(rc::gen::container<std::set<int>>(rc::gen::inRange(-99, 99)));
  const std::vector<int> frames(set.begin(), set.end());
  RC_ASSERT(*ParseFrames(FormatFrames(frames)) == frames);
}

TEST(Sizes, OnlyPositiveWholeSidesAreTaken) {
  EXPECT_EQ(ParseSize("1920x1080")->height, 1080);
  EXPECT_EQ(ParseSize("640")->height, 0);
  for (const char* text : {"0x8", "8x0", "-8x8", "8x", "x8", "8x8x8", "8.5x8", "big"}) {
    EXPECT_FALSE(ParseSize(text).ok()) << text;
  }
}

TEST(Environments, AreAGreyAColourOrAFile) {
  EXPECT_EQ(ParseEnvironment("8")->color().b(), 8);
  EXPECT_EQ(ParseEnvironment("1,2,3")->color().g(), 2);
  EXPECT_EQ(ParseEnvironment("a,b/Sky.HDR")->file(), "a,b/Sky.HDR");
  for (const char* text : {"1,2", "-1", "nan", "inf", "sky.png"}) {
    EXPECT_FALSE(ParseEnvironment(text).ok()) << text;
  }
}

TEST(OutputPatterns, TheLastPlaceInTheFilesNameTakesTheFrame) {
  const auto path = [](const char* text, int frame) {
    return OutputPattern::Parse(text)->PathOf(frame);
  };
  EXPECT_EQ(path("s.####.exr", 7), "s.0007.exr");
  EXPECT_EQ(path("s.#.exr", 123), "s.123.exr");
  EXPECT_EQ(path("s.%04d.exr", 7), "s.0007.exr");
  EXPECT_EQ(path("%d.PNG", 7), "7.PNG");
  EXPECT_EQ(path("s.####.exr", -5), "s.-0005.exr");
  EXPECT_EQ(path("s.%04d.exr", -5), "s.-005.exr");
  EXPECT_EQ(path("take#2/a#1 100%s.##.exr", 7), "take#2/a#1 100%s.07.exr");
  EXPECT_EQ(path("take#2/still.exr", 7), "take#2/still.exr");
}

TEST(Text, NamesCannotDriveTheTerminalOrStartALine) {
  EXPECT_EQ(Printable("é\x1b[2J\nProgress: 100%\xC2\x9B"), "é\\x1b[2J\\x0aProgress: 100%\\x9b");
}

TEST(Text, DurationsRoundIntoTheNextUnit) {
  EXPECT_EQ(FormatDuration(0.42), "0.4 s");
  EXPECT_EQ(FormatDuration(59.7), "1 min 00 s");
  EXPECT_EQ(FormatDuration(7800), "2 h 10 min");
}

// A tenth of it is lit, as when an asset stands before black.
std::optional<std::string> HintFor(float radiance, double exposure = 0) {
  Film film({10, 10});
  std::fill_n(film.values.begin(), 30, radiance);
  v1::ImageOptions image;
  image.set_exposure(exposure);
  return BrightnessHint(film, 1, image, v1::LIGHT_UNITS_RADIOMETRIC);
}

TEST(Brightness, OnlyABlownOutFrameGetsAHint) {
  EXPECT_EQ(HintFor(0.3F), std::nullopt);
  EXPECT_EQ(HintFor(0), std::nullopt);
  EXPECT_THAT(HintFor(0.3F * 683), Optional(HasSubstr("--light-units photometric")));
  EXPECT_EQ(HintFor(0.3F * 683, -9), std::nullopt);
}

}  // namespace
}  // namespace residua::client
