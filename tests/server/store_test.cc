#include "server/store/store.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <thread>

#include "core/base/sha256.h"
#include "core/base/temporary_folder.h"

namespace residua {
namespace {

class StateFolder : public testing::Test {
 protected:
  TemporaryFolder folder_ = *TemporaryFolder::Create();
  ServerOptions options_{.state = folder_.path(), .fsync = false};
  std::unique_ptr<Store> store_ = *Store::Open(options_);
  const std::string blob_ = Sha256Of("bytes");
};

TEST_F(StateFolder, OfALaterFormatIsRefused) {
  ASSERT_TRUE(store_->Write([](Sql& sql) { sql.Run("PRAGMA user_version = 3"); }).ok());
  store_.reset();
  EXPECT_THAT(Store::Open(options_).status().ToString(), testing::HasSubstr("Upgrade Residua"));
}

TEST_F(StateFolder, ThatHoldsNoDatabaseIsRefusedAndLeftAsItIs) {
  store_.reset();
  const std::string notes(5000, 'x');
  ASSERT_TRUE(WriteFileAtomically(folder_.path() / "residua.db", notes).ok());
  EXPECT_THAT(Store::Open(options_).status().ToString(), testing::HasSubstr("not a database"));
  EXPECT_EQ(*ReadFile(folder_.path() / "residua.db"), notes);
}

TEST_F(StateFolder, DamagedBlobIsReportedAndRemoved) {
  ASSERT_TRUE(store_->blobs().Write(blob_, "bytez").ok());
  EXPECT_TRUE(absl::IsDataLoss(store_->blobs().Read(blob_).status()));
  EXPECT_TRUE(absl::IsNotFound(store_->blobs().Verify(blob_)));
}

TEST_F(StateFolder, BlobsNameIsNeverAPath) {
  EXPECT_TRUE(absl::IsNotFound(store_->blobs().Read("../residua.db").status()));
  store_->Release({{"../residua.db"}});
  EXPECT_TRUE(std::filesystem::exists(folder_.path() / "residua.db"));
}

TEST_F(StateFolder, BlobStaysWhilePinnedAndForADayAfterItsUpload) {
  Seconds now(0);
  options_.clock.since_epoch = [&] { return now; };
  {
    const BlobStore::Pin pin = store_->blobs().Hold(blob_);
    ASSERT_TRUE(store_->blobs().Write(blob_, "bytes").ok());
    ASSERT_TRUE(store_->Collect().ok());
    ASSERT_TRUE(store_->KeepUploads({&blob_, 1}).ok());
  }
  for (const int hours : {23, 25}) {
    now = std::chrono::hours(hours);
    ASSERT_TRUE(store_->Collect().ok());
    EXPECT_EQ(store_->blobs().Verify(blob_).ok(), hours < 24);
  }
}

TEST_F(StateFolder, FailedWriteLeavesNothingAndTheNextSucceeds) {
  const auto insert = [](Sql& sql) { sql.Run("INSERT INTO uploads VALUES ('a', 0, 1)"); };
  EXPECT_TRUE(IsDiskFault(store_->Write([&](Sql& sql) {
    insert(sql);
    insert(sql);
  })));
  EXPECT_TRUE(store_->Write(insert).ok());
}

TEST_F(StateFolder, WritesFromManyThreadsAllArrive) {
  std::vector<std::jthread> writers;
  writers.reserve(8);
  for (int writer = 0; writer < 8; ++writer) {
    writers.emplace_back([&, writer] {
      for (int i = 0; i < 50; ++i) {
        EXPECT_TRUE(store_->KeepUploads({{std::to_string(writer * 50 + i)}}).ok());
      }
    });
  }
  writers.clear();
  EXPECT_TRUE(
      store_->Read([](Sql& sql) { EXPECT_EQ(sql.Texts("SELECT * FROM uploads").size(), 400); })
          .ok());
}

// The keys, the time and the signature are those of the worked example in Amazon's guide.
TEST(Bucket, SignsAsAmazonDoes) {
  const Bucket bucket = Bucket::Open({.url = "s3://examplebucket",
                                      .endpoint = "https://examplebucket.s3.amazonaws.com:443",
                                      .access_key = "AKIAIOSFODNN7EXAMPLE",
                                      .secret_key = "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY",
                                      .urls_last = std::chrono::days(1)},
                                     {.since_epoch = [] { return Seconds(1369353600); }})
                            .value();
  EXPECT_THAT(
      bucket.Sign("GET", "/test.txt"),
      testing::EndsWith("=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404"));
}

}  // namespace
}  // namespace residua
