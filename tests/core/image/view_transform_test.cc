#include "core/image/view_transform.h"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <vector>

namespace residua {
namespace {

// Smooth, and unlike in every channel and along every axis.
glm::vec3 Grade(const glm::vec3& x) {
  const glm::vec3 mixed(0.7F * x.r + 0.3F * x.g, 0.9F * x.g + 0.1F * x.b, 0.5F * (x.b + x.r));
  return mixed / (mixed + 0.2F);
}

v1::DisplayView GradeAsTable() {
  std::vector<uint16_t> codes;
  for (size_t i = 0; i < kViewTableValues / 3; ++i) {
    const int entry = static_cast<int>(i);
    const glm::vec3 signals = Grade({RadianceOfEntry(entry % 65), RadianceOfEntry(entry / 65 % 65),
                                     RadianceOfEntry(entry / 65 / 65)});
    for (int c = 0; c < 3; ++c) codes.push_back(std::lround(65535 * signals[c]));
  }
  v1::DisplayView view;
  view.set_name("Grade");
  view.set_table(codes.data(), 2 * codes.size());
  return view;
}

TEST(ViewTransform, ATableGivesWhatWasBakedBetweenItsEntriesAfterBothExposures) {
  v1::DisplayView view = GradeAsTable();
  view.set_exposure(3);
  view.set_gamma(0.5);
  ASSERT_TRUE(CheckView(view).ok());
  const ViewTransform transform(view, -1);
  for (const glm::vec3 x : {glm::vec3(0), {0.01F, 0.2F, 0.05F}, {3, 0, 0.004F}, {0.1F, 0.1F, 90}}) {
    const glm::vec3 expected = Grade(4.0F * x) * Grade(4.0F * x);
    for (int c = 0; c < 3; ++c) EXPECT_NEAR(transform.SignalsOf(x)[c], expected[c], 0.5 / 255);
  }
}

TEST(ViewTransform, WhatLiesOutsideATableIsClampedToIt) {
  const v1::DisplayView view = GradeAsTable();
  const ViewTransform transform(view, 0);
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  EXPECT_EQ(transform.SignalsOf({-1, std::nanf(""), -kInfinity}), glm::vec3(0));
  EXPECT_EQ(transform.SignalsOf(glm::vec3(kInfinity)), transform.SignalsOf(glm::vec3(2000)));
}

TEST(ViewTransform, AViewWithoutAWholeTableMustBeBuiltIn) {
  v1::DisplayView view = GradeAsTable();
  view.mutable_table()->pop_back();
  EXPECT_FALSE(CheckView(view).ok());
  view.clear_table();
  EXPECT_FALSE(CheckView(view).ok());
  view.set_name("Standard");
  EXPECT_TRUE(CheckView(view).ok());
  view.set_gamma(std::nan(""));
  EXPECT_FALSE(CheckView(view).ok());
}

}  // namespace
}  // namespace residua
