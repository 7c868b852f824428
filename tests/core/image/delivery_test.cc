#include "core/image/delivery.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <bit>

#include "core/image/cryptomatte.h"
#include "core/image/exr.h"

namespace residua {
namespace {

class Delivery : public testing::Test {
 protected:
  // One pixel, whose colour has a negative value.
  ExrImage Deliver(const std::vector<std::pair<std::string, float>>& layers = {}) {
    Film film({1, 1, 3 + static_cast<int>(layers.size())});
    film.values = {1, 2, -3};
    plan_.clear_channels();
    for (const auto& [name, value] : layers) {
      plan_.add_channels(name);
      film.values.push_back(value);
    }
    return *DecodeExr(*EncodeFrame(film, plan_, settings_, options_, names_));
  }

  v1::FramePlan plan_;
  v1::RenderSettings settings_;
  v1::ImageOptions options_;
  ObjectNames names_;
};

TEST_F(Delivery, NegativesAreClampedOnlyWhenAskedAndOnlyInAPicturesColour) {
  EXPECT_EQ(Deliver().Find("B")->values[0], -3);
  options_.set_clamp_negative(true);
  const ExrImage clamped = Deliver({{"normal.X", -1}});
  EXPECT_EQ(clamped.Find("B")->values[0], 0);
  EXPECT_EQ(clamped.Find("normal.X")->values[0], -1);
  plan_.set_parent_fingerprint("old");
  EXPECT_EQ(Deliver().Find("B")->values[0], -3);
}

TEST_F(Delivery, AResidualCannotPassForAFrame) {
  plan_.set_fingerprint("new");
  plan_.set_parent_fingerprint("old");
  EXPECT_THAT(Deliver().text, testing::ElementsAre(testing::Pair(kResidualFromAttribute, "old"),
                                                   testing::Pair(kResidualToAttribute, "new")));
}

TEST_F(Delivery, DepthAndVarianceStayFloatsAmongHalves) {
  options_.set_half(true);
  const ExrImage image = Deliver({{"Z", 1e6F}, {"A", 0.5F}, {"variance.R", 1e-12F}});
  EXPECT_TRUE(image.Find("R")->half);
  EXPECT_EQ(image.Find("A")->values[0], 0.5F);
  EXPECT_EQ(image.Find("Z")->values[0], 1e6F);
  EXPECT_EQ(image.Find("variance.R")->values[0], 1e-12F);
}

TEST_F(Delivery, ObjectsOfOneNameBecomeOneMatte) {
  for (const char* name : {"say \"hi\"", "bunny", "bunny"}) names_.Add(name);
  const ExrImage image = Deliver({{"object0.id", 1},
                                  {"object0.coverage", 0.375F},
                                  {"object1.id", 2},
                                  {"object1.coverage", 0.25F},
                                  {"object2.id", 3},
                                  {"object2.coverage", 0.25F}});
  EXPECT_EQ(std::bit_cast<uint32_t>(image.Find("CryptoObject00.R")->values[0]), 0x13851a76);
  EXPECT_EQ(image.Find("CryptoObject00.G")->values[0], 0.5F);
  EXPECT_EQ(image.Find("CryptoObject00.A")->values[0], 0.375F);
  EXPECT_EQ(image.Find("CryptoObject01.G")->values[0], 0);
  EXPECT_THAT(image.text.at("cryptomatte/3ae39a5/manifest"),
              testing::StartsWith(R"({"bunny":"13851a76","say \u0022hi\u0022":")"));
}

TEST(Cryptomatte, EveryIdIsAnOrdinaryFloat) {
  for (int i = 0; i < 2000; ++i) {
    EXPECT_TRUE(std::isnormal(std::bit_cast<float>(CryptomatteId(std::to_string(i))))) << i;
  }
}

}  // namespace
}  // namespace residua
