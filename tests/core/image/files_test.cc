#include "core/base/files.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/base/temporary_folder.h"

namespace residua {
namespace {

class Files : public testing::Test {
 protected:
  ptrdiff_t Entries() const {
    return std::distance(std::filesystem::directory_iterator(folder_.path()), {});
  }

  TemporaryFolder folder_ = *TemporaryFolder::Create();
  std::filesystem::path path_ = folder_.path() / "frame.exr";
};

TEST_F(Files, AWriteReplacesTheFileAndLeavesNothingElse) {
  ASSERT_TRUE(WriteFileAtomically(path_, "the old, longer one").ok());
  ASSERT_TRUE(WriteFileAtomically(path_, "new", Durability::kSynced).ok());
  EXPECT_EQ(*ReadFile(path_), "new");
  EXPECT_EQ(Entries(), 1);
}

TEST_F(Files, AFailedWriteNamesTheFileAndLeavesNothingBehind) {
  std::filesystem::create_directory(path_);
  EXPECT_THAT(std::string(WriteFileAtomically(path_, "bytes").message()),
              testing::HasSubstr("frame.exr: Is a directory"));
  EXPECT_FALSE(PrepareToWrite(path_).ok());
  EXPECT_EQ(Entries(), 1);
}

TEST_F(Files, PreparingMakesFoldersAndNoFile) {
  ASSERT_TRUE(PrepareToWrite(folder_.path() / "a/b/frame.exr").ok());
  EXPECT_TRUE(std::filesystem::is_empty(folder_.path() / "a/b"));
}

TEST_F(Files, AMissingFileIsNotFound) { EXPECT_TRUE(absl::IsNotFound(ReadFile(path_).status())); }

}  // namespace
}  // namespace residua
