// One farm's blobs in object storage.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/store/bucket.h"
#include "server/store/disk_guard.h"

namespace residua {

struct BlobHead {
  uint64_t size = 0;
  std::string bytes;  // Its first kBlobHeadBytes, or all if it has fewer.
};
inline constexpr size_t kBlobHeadBytes = 64;

// They lie below the farm's id, so that farms which share a bucket do not collect each other's. If
// the store does not answer, that is a disk fault, and so work pauses.
class RemoteBlobs {
 public:
  RemoteBlobs(Bucket bucket, const std::string& farm_id, DiskGuard& disk)
      : bucket_(std::move(bucket)), folder_(farm_id + "/"), disk_(disk) {}

  // Leaves a mark, by which the farm knows its place again.
  absl::Status Settle() const;
  // NotFound if the store answers, and lacks the mark.
  absl::Status FindMark() const;

  // The strongest signed hash for which the store refuses other bytes.
  enum class Checks : uint8_t { kNothing, kMd5, kSha256 };
  // Tries, and remembers the answer.
  void ProbeChecks();
  Checks checks() const { return checks_; }

  std::string UrlToGet(const std::string& sha256) const {
    return bucket_.UrlToGet(folder_ + sha256);
  }
  v1::SignedUpload UrlToPut(const v1::SignUploadsRequest::Blob& blob) const {
    return bucket_.UrlToPut(folder_ + blob.sha256(), blob);
  }

  // None of these checks a hash.
  absl::Status Put(const std::string& sha256, const std::filesystem::path& file);
  absl::Status Send(const std::string& sha256,
                    absl::FunctionRef<bool(uint64_t, std::string_view)> use);
  absl::StatusOr<BlobHead> Peek(const std::string& sha256);
  // A failure leaves the blob to the next collection.
  void Remove(const std::string& sha256) const { bucket_.Delete(folder_ + sha256).IgnoreError(); }
  absl::Status List(const std::function<void(const std::string&)>& visit) const {
    return bucket_.List(folder_, visit);
  }

  // If it was away when last asked, asks again. Only one thread may call this, and ProbeChecks.
  void CheckOn();

 private:
  absl::Status Note(const absl::Status& status);

  const Bucket bucket_;
  const std::string folder_;
  DiskGuard& disk_;
  std::atomic<bool> away_ = false;
  std::atomic<Checks> checks_ = Checks::kNothing;
  bool probed_ = false;
};

}  // namespace residua
