#include "worker/blob_cache.h"

#include <algorithm>
#include <tuple>
#include <vector>

#include "core/base/files.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/transfer.h"

namespace residua {

namespace fs = std::filesystem;

absl::Status BlobCache::Open() {
  if (folder_.empty()) return absl::OkStatus();
  RETURN_IF_ERROR(About("--cache " + folder_.string(), PrepareToWrite(folder_ / "blob")));
  MakeRoom(0);
  return absl::OkStatus();
}

std::optional<std::string> BlobCache::Get(const std::string& sha256) {
  if (folder_.empty() || !IsSha256(sha256)) return std::nullopt;
  absl::StatusOr<std::string> bytes = ReadFile(folder_ / sha256);
  if (!bytes.ok() || Sha256Of(*bytes) != sha256) return std::nullopt;
  std::error_code ignored;
  fs::last_write_time(folder_ / sha256, fs::file_time_type::clock::now(), ignored);
  return *std::move(bytes);
}

absl::Status BlobCache::Put(const std::string& sha256, const std::string& bytes) {
  if (folder_.empty() || !IsSha256(sha256) || bytes.size() > max_bytes_) return absl::OkStatus();
  if (bytes.size() > allowance_) {
    MakeRoom(bytes.size());
  } else {
    allowance_ -= bytes.size();
  }
  return WriteFileAtomically(folder_ / sha256, bytes);
}

void BlobCache::MakeRoom(uint64_t bytes) {
  const auto abandoned = fs::file_time_type::clock::now() - std::chrono::hours(1);
  std::vector<std::tuple<fs::file_time_type, uint64_t, fs::path>> blobs;
  uint64_t total = bytes;
  std::error_code error;
  fs::create_directories(folder_, error);
  for (const fs::directory_entry& entry : fs::directory_iterator(folder_, error)) {
    const std::string name = entry.path().filename();
    const fs::file_time_type used = entry.last_write_time(error);
    const uint64_t size = entry.file_size(error);
    if (error) continue;
    if (IsSha256(name)) {
      blobs.emplace_back(used, size, entry.path());
      total += size;
    } else if (name.starts_with(".residua-") && used < abandoned) {
      fs::remove(entry, error);
    }
  }
  // Leave some slack, so that the folder is not listed for each small blob.
  const uint64_t slack = max_bytes_ / 32;
  std::ranges::sort(blobs);
  for (const auto& [used, size, path] : blobs) {
    if (total + slack <= max_bytes_) break;
    fs::remove(path, error);
    total -= size;
  }
  allowance_ = std::min(slack, max_bytes_ - std::min(total, max_bytes_));
}

}  // namespace residua
