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
  std::unique_lock lock(mutex_);
  gone_.wait(lock, [&] { return !going_.contains(sha256); });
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
  // Another job may be relying on this copy.
  if (!IsRemote(sha256) && Verify(sha256).ok()) return absl::OkStatus();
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
  const std::filesystem::path file = folder_ / (remote_ ? RandomId() + ".tmp" : sha256);
  const absl::Status written =
      WriteChunksAtomically(file, checked_next, remote_ ? Durability::kCached : durability_);
  RETURN_IF_ERROR(refusal.ok() ? disk_.Note(written) : refusal);
  if (!remote_) return absl::OkStatus();
  absl::Status sent = remote_->Put(sha256, file);
  std::error_code ignored;
  std::filesystem::remove(file, ignored);
  return sent;
}

bool BlobStore::IsRemote(const std::string& sha256) const {
  std::error_code ignored;
  return remote_ && IsSha256(sha256) && !std::filesystem::exists(folder_ / sha256, ignored);
}

std::string BlobStore::UrlOf(const std::string& sha256) const {
  return IsRemote(sha256) ? remote_->UrlToGet(sha256) : "";
}

absl::StatusOr<std::string> BlobStore::Read(const std::string& sha256) {
  std::string bytes;
  RETURN_IF_ERROR(Send(sha256, [&](uint64_t size, std::string_view chunk) {
    bytes.reserve(size);
    bytes += chunk;
    return true;
  }));
  return bytes;
}

absl::Status BlobStore::Send(const std::string& sha256,
                             absl::FunctionRef<bool(uint64_t, std::string_view)> use) {
  if (!IsSha256(sha256)) return NoSuchBlob(sha256);
  Sha256 hash;
  bool used = false;
  const auto hash_and_use = [&](uint64_t size, std::string_view chunk) {
    hash.Add(chunk);
    used = true;
    return use(size, chunk);
  };
  const absl::Status sent =
      IsRemote(sha256) ? remote_->Send(sha256, hash_and_use) : SendFile(sha256, hash_and_use);
  RETURN_IF_ERROR(absl::IsNotFound(sent) ? NoSuchBlob(sha256) : sent);
  if (!used && !use(0, "")) return absl::CancelledError();
  return hash.Finish() == sha256 ? absl::OkStatus() : Discard(sha256);
}

absl::Status BlobStore::SendFile(const std::string& sha256,
                                 absl::FunctionRef<bool(uint64_t, std::string_view)> use) const {
  // Opened first, so that a blob which is freed meanwhile is either whole or not found.
  std::ifstream file(folder_ / sha256, std::ios::binary | std::ios::ate);
  if (!file && errno == ENOENT) return NoSuchBlob(sha256);
  if (!file) return absl::InternalError("the server cannot open blob " + sha256);
  const uint64_t size = file.tellg();
  file.seekg(0);
  std::string chunk;
  for (uint64_t left = size; left > 0; left -= chunk.size()) {
    chunk.resize(std::min<uint64_t>(left, kChunkBytes));
    if (!file.read(chunk.data(), chunk.size())) {
      return absl::InternalError("the server cannot read blob " + sha256);
    }
    if (!use(size, chunk)) return absl::CancelledError();
  }
  return absl::OkStatus();
}

absl::Status BlobStore::Verify(const std::string& sha256) {
  return Send(sha256, [](uint64_t, std::string_view) { return true; });
}

absl::StatusOr<BlobHead> BlobStore::Peek(const std::string& sha256) {
  if (!IsSha256(sha256)) return NoSuchBlob(sha256);
  BlobHead head;
  if (!IsRemote(sha256)) {
    std::error_code error;
    head.size = std::filesystem::file_size(folder_ / sha256, error);
    if (error) return NoSuchBlob(sha256);
    head.bytes.resize(std::min<uint64_t>(head.size, kBlobHeadBytes));
    std::ifstream(folder_ / sha256, std::ios::binary).read(head.bytes.data(), head.bytes.size());
  } else if (remote_->checks() != RemoteBlobs::Checks::kNothing) {
    absl::StatusOr<BlobHead> found = remote_->Peek(sha256);
    return absl::IsNotFound(found.status()) ? NoSuchBlob(sha256) : std::move(found);
  } else {
    RETURN_IF_ERROR(Send(sha256, [&](uint64_t /*size*/, std::string_view chunk) {
      head.size += chunk.size();
      head.bytes += chunk.substr(0, kBlobHeadBytes - head.bytes.size());
      return true;
    }));
  }
  return head;
}

absl::Status BlobStore::Check(const std::string& sha256) {
  const bool vouched_for = IsRemote(sha256) && remote_->checks() == RemoteBlobs::Checks::kSha256;
  return vouched_for ? Peek(sha256).status() : Verify(sha256);
}

void BlobStore::RemoveUnless(const std::string& sha256, absl::FunctionRef<bool()> in_use) {
  std::unique_lock lock(mutex_);
  gone_.wait(lock, [&] { return !going_.contains(sha256); });
  if (!IsSha256(sha256) || pins_.contains(sha256)) return;
  going_.insert(sha256);
  lock.unlock();
  if (!in_use()) Remove(sha256);
  lock.lock();
  going_.erase(sha256);
  gone_.notify_all();
}

absl::Status BlobStore::List(const std::function<void(const std::string&)>& visit) const {
  std::vector<std::string> names;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder_, ignored)) {
    if (IsSha256(entry.path().filename())) names.push_back(entry.path().filename());
  }
  for (const std::string& name : names) visit(name);
  return remote_ ? remote_->List(visit) : absl::OkStatus();
}

// One that is in both places loses its other copy at the next collection.
void BlobStore::Remove(const std::string& sha256) {
  std::error_code ignored;
  if (!std::filesystem::remove(folder_ / sha256, ignored) && remote_) remote_->Remove(sha256);
}

absl::Status BlobStore::Discard(const std::string& sha256) {
  Remove(sha256);
  return absl::DataLossError("blob " + sha256 + " was damaged in the server's store");
}

}  // namespace residua
