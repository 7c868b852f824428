// Files, each named by its SHA-256: in a folder, or in object storage.
#pragma once

#include <condition_variable>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <mutex>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "core/base/files.h"
#include "server/store/disk_guard.h"
#include "server/store/remote_blobs.h"

namespace residua {

// Every read checks the hash. A blob that fails is removed, so that it can be sent or made again,
// and the read fails with DataLoss.
//
// The database says which blobs are in use. Whoever adds a use pins the blob before writing or
// checking it, and keeps the pin until the use is committed.
class BlobStore {
 public:
  using Pin = std::shared_ptr<void>;

  // Clears away what a crash left half written.
  BlobStore(std::filesystem::path folder, Durability durability, DiskGuard& disk);

  // From now on, what is uploaded goes there. The folder keeps what it has, and the small blobs
  // that the server writes itself.
  void UseRemote(std::unique_ptr<RemoteBlobs> remote) { remote_ = std::move(remote); }
  RemoteBlobs* remote() { return remote_.get(); }
  // Where others can get it. Empty if they must ask the server.
  std::string UrlOf(const std::string& sha256) const;

  [[nodiscard]] Pin Hold(const std::string& sha256);

  // Into the folder. The caller vouches for the hash.
  absl::Status Write(const std::string& sha256, std::string_view bytes);

  // Writes a blob that is safe from a power cut only after Sync, which costs less for many at once.
  absl::Status WriteUnsynced(const std::string& sha256, std::string_view bytes);
  absl::Status Sync(std::span<const std::string> blobs);

  // Writes the chunks that `next` gives, until it gives an empty one, if they are what was named.
  absl::Status Receive(const std::string& sha256, uint64_t size,
                       absl::FunctionRef<std::string_view()> next);

  absl::StatusOr<std::string> Read(const std::string& sha256);

  // Calls `use(size, chunk)` at least once. The verdict comes after the last chunk.
  absl::Status Send(const std::string& sha256,
                    absl::FunctionRef<bool(uint64_t, std::string_view)> use);

  absl::Status Verify(const std::string& sha256);

  // Fails unless the blob is there, and was found to match a hash when it came. It reads only
  // the start, unless it is in a store that does not check uploads.
  absl::StatusOr<BlobHead> Peek(const std::string& sha256);

  // As Verify, but it spares the download from a store that checks SHA-256 itself.
  absl::Status Check(const std::string& sha256);

  // Removes it unless it is pinned or `in_use`, which is asked while no pin can be taken.
  void RemoveUnless(const std::string& sha256, absl::FunctionRef<bool()> in_use);

  absl::Status List(const std::function<void(const std::string&)>& visit) const;

 private:
  bool IsRemote(const std::string& sha256) const;
  absl::Status SendFile(const std::string& sha256,
                        absl::FunctionRef<bool(uint64_t, std::string_view)> use) const;
  void Remove(const std::string& sha256);
  absl::Status Discard(const std::string& sha256);

  const std::filesystem::path folder_;
  const Durability durability_;
  DiskGuard& disk_;
  std::unique_ptr<RemoteBlobs> remote_;
  std::mutex mutex_;
  std::multiset<std::string> pins_;
  std::set<std::string> going_;  // They cannot be pinned until they are gone.
  std::condition_variable gone_;
};

}  // namespace residua
