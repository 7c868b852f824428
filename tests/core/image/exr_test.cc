#include "core/image/exr.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

namespace residua {
namespace {

ExrImage RowOf(const std::vector<float>& values, bool half = false) {
  return {.width = static_cast<int>(values.size()),
          .height = 1,
          .channels = {{"layer.R", values, half}},
          .text = {{"note", "kept"}}};
}

RC_GTEST_PROP(Exr, LosslessMethodsKeepEveryFloat, ()) {
  const auto values = *rc::gen::nonEmpty<std::vector<float>>();
  const auto method = static_cast<v1::ExrCompression>(*rc::gen::inRange(0, 6));
  const auto read = DecodeExr(*EncodeExr(RowOf(values), method));
  RC_ASSERT(read.ok());
  RC_ASSERT(read->Find("layer.R")->values == values);
  RC_ASSERT(read->text.at("note") == "kept");
}

TEST(Exr, HalvesStayFiniteAboveTheirRange) {
  const std::string bytes = *EncodeExr(RowOf({0.25F, 1e9F, -1e9F}, true), v1::EXR_COMPRESSION_ZIP);
  EXPECT_THAT(DecodeExr(bytes)->channels[0].values, testing::ElementsAre(0.25F, 65504, -65504));
}

TEST(Exr, AFileThatIsCutOffAnywhereIsRefused) {
  const std::string bytes = *EncodeExr(RowOf({1, 2, 3}), v1::EXR_COMPRESSION_NONE);
  for (size_t size = 0; size < bytes.size(); ++size) {
    EXPECT_FALSE(DecodeExr(bytes.substr(0, size)).ok()) << size;
  }
}

}  // namespace
}  // namespace residua
