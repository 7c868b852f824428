// A folder of files, each named by its SHA-256.
#pragma once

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

  [[nodiscard]] Pin Hold(const std::string& sha256);

  // The caller vouches for the hash.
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

  // Removes it unless it is pinned or `in_use`, which is asked while no pin can be taken.
  void RemoveUnless(const std::string& sha256, absl::FunctionRef<bool()> in_use);

  std::vector<std::string> List() const;

 private:
  absl::Status Discard(const std::string& sha256);

  const std::filesystem::path folder_;
  const Durability durability_;
  DiskGuard& disk_;
  std::mutex mutex_;
  std::multiset<std::string> pins_;
};

}  // namespace residua
