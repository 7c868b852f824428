#include "server/store/blob_store.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

absl::Status NoSuchBlob(const std::string& sha256) {
  return absl::NotFoundError("the server does not have blob " + sha256.substr(0, 64));
}

}  // namespace

BlobStore::BlobStore(std::filesystem::path folder, Durability durability, DiskGuard& disk)
    : folder_(std::move(folder)), durability_(durability), disk_(disk) {
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    if (entry.path().extension() == ".tmp") std::filesystem::remove(entry, ignored);
  }
}

BlobStore::Pin BlobStore::Hold(const std::string& sha256) {
  const std::lock_guard lock(mutex_);
  return {nullptr, [this, pin = pins_.insert(sha256)](void*) {
            const std::lock_guard unpinning(mutex_);
            pins_.erase(pin);
          }};
}

absl::Status BlobStore::Write(const std::string& sha256, std::string_view bytes) {
  RETURN_IF_ERROR(disk_.Admit(bytes.size()));
  return disk_.Note(WriteFileAtomically(folder_ / sha256, bytes, durability_));
}

absl::Status BlobStore::WriteUnsynced(const std::string& sha256, std::string_view bytes) {
  if (Verify(sha256).ok()) return absl::OkStatus();  // Another job may be relying on this copy.
  RETURN_IF_ERROR(disk_.Admit(bytes.size()));
  return disk_.Note(WriteFileAtomically(folder_ / sha256, bytes));
}

absl::Status BlobStore::Sync(std::span<const std::string> blobs) {
  if (durability_ != Durability::kSynced || blobs.empty()) return absl::OkStatus();
  const auto on_file = [&](const std::filesystem::path& path, int (*action)(int)) {
    const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
    const int error = file < 0 || action(file) != 0 ? errno : 0;
    if (file >= 0) close(file);
    return disk_.Note(absl::ErrnoToStatus(error, path.string()));
  };
  // Once all are on their way to the disk, the first fsync commits the journal for the rest.
  const auto start = [](int file) { return sync_file_range(file, 0, 0, SYNC_FILE_RANGE_WRITE); };
  for (const std::string& blob : blobs) RETURN_IF_ERROR(on_file(folder_ / blob, start));
  for (const std::string& blob : blobs) RETURN_IF_ERROR(on_file(folder_ / blob, fdatasync));
  return on_file(folder_, fsync);
}

absl::Status BlobStore::Receive(const std::string& sha256, uint64_t size,
                                absl::FunctionRef<std::string_view()> next) {
  RETURN_IF_ERROR(disk_.Admit(size));
  Sha256 hash;
  uint64_t received = 0;
  absl::Status refusal;
  const auto checked_next = [&]() -> absl::StatusOr<std::string_view> {
    const std::string_view chunk = next();
    hash.Add(chunk);
    received += chunk.size();
    if (received > size || (chunk.empty() && (received < size || hash.Finish() != sha256))) {
      refusal = absl::DataLossError(absl::StrCat("the bytes that were sent as blob ", sha256,
                                                 " do not match its hash and size"));
      return refusal;
    }
    return chunk;
  };
  const absl::Status written = WriteChunksAtomically(folder_ / sha256, checked_next, durability_);
  return refusal.ok() ? disk_.Note(written) : refusal;
}

absl::StatusOr<std::string> BlobStore::Read(const std::string& sha256) {
  if (!IsSha256(sha256)) return NoSuchBlob(sha256);
  absl::StatusOr<std::string> bytes = ReadFile(folder_ / sha256);
  if (absl::IsNotFound(bytes.status())) return NoSuchBlob(sha256);
  if (bytes.ok() && Sha256Of(*bytes) != sha256) return Discard(sha256);
  return bytes;
}

absl::Status BlobStore::Send(const std::string& sha256,
                             absl::FunctionRef<bool(uint64_t, std::string_view)> use) {
  if (!IsSha256(sha256)) return NoSuchBlob(sha256);
  std::error_code error;
  const uint64_t size = std::filesystem::file_size(folder_ / sha256, error);
  if (error) return NoSuchBlob(sha256);
  std::ifstream file(folder_ / sha256, std::ios::binary);
  Sha256 hash;
  std::string chunk;
  uint64_t left = size;
  do {
    chunk.resize(std::min<uint64_t>(left, kChunkBytes));
    if (!file.read(chunk.data(), chunk.size())) {
      return absl::InternalError("the server cannot read blob " + sha256);
    }
    hash.Add(chunk);
    if (!use(size, chunk)) return absl::CancelledError();
    left -= chunk.size();
  } while (left > 0);
  return hash.Finish() == sha256 ? absl::OkStatus() : Discard(sha256);
}

absl::Status BlobStore::Verify(const std::string& sha256) {
  return Send(sha256, [](uint64_t, std::string_view) { return true; });
}

void BlobStore::RemoveUnless(const std::string& sha256, absl::FunctionRef<bool()> in_use) {
  const std::lock_guard lock(mutex_);
  std::error_code ignored;
  if (IsSha256(sha256) && !pins_.contains(sha256) && !in_use()) {
    std::filesystem::remove(folder_ / sha256, ignored);
  }
}

std::vector<std::string> BlobStore::List() const {
  std::vector<std::string> names;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    if (IsSha256(entry.path().filename())) names.push_back(entry.path().filename());
  }
  return names;
}

absl::Status BlobStore::Discard(const std::string& sha256) {
  std::error_code ignored;
  std::filesystem::remove(folder_ / sha256, ignored);
  return absl::DataLossError("blob " + sha256 + " was damaged on the server's disk");
}

}  // namespace residua
