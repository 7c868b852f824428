#include "worker/blob_cache.h"

#include <gtest/gtest.h>

#include "core/base/files.h"
#include "core/base/sha256.h"
#include "core/base/temporary_folder.h"

namespace residua {
namespace {

class WorkersCache : public testing::Test {
 protected:
  // A blob of 1,000 bytes that was last used this many hours ago.
  std::string Add(char letter, int hours_ago = 0) {
    const std::string bytes(1000, letter);
    EXPECT_TRUE(cache_.Put(Sha256Of(bytes), bytes).ok());
    std::filesystem::last_write_time(
        folder_.path() / Sha256Of(bytes),
        std::filesystem::file_time_type::clock::now() - std::chrono::hours(hours_ago));
    return Sha256Of(bytes);
  }

  TemporaryFolder folder_ = *TemporaryFolder::Create();
  BlobCache cache_{folder_.path(), 3500};
};

TEST_F(WorkersCache, StaysWithinItsBoundByDroppingWhatWasUsedLongestAgo) {
  const std::string a = Add('a', 3);
  const std::string b = Add('b', 2);
  const std::string c = Add('c', 1);
  EXPECT_TRUE(cache_.Get(a));
  const std::string d = Add('d');
  EXPECT_FALSE(cache_.Get(b));
  EXPECT_TRUE(cache_.Get(a) && cache_.Get(c) && cache_.Get(d));
}

TEST_F(WorkersCache, DamagedBlobIsAMiss) {
  const std::string blob = Add('a');
  ASSERT_TRUE(WriteFileAtomically(folder_.path() / blob, "other").ok());
  EXPECT_FALSE(cache_.Get(blob));
}

TEST_F(WorkersCache, ShrinksAtTheStartAndLeavesOtherFilesAlone) {
  const std::string blob = Add('a');
  ASSERT_TRUE(WriteFileAtomically(folder_.path() / "notes.txt", "mine").ok());
  ASSERT_TRUE(BlobCache(folder_.path(), 10).Open().ok());
  EXPECT_FALSE(cache_.Get(blob));
  EXPECT_TRUE(std::filesystem::exists(folder_.path() / "notes.txt"));
}

}  // namespace
}  // namespace residua
