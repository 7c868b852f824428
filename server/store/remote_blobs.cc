#include "server/store/remote_blobs.h"

#include <cerrno>
#include <cstdio>

#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

constexpr const char* kMarkKey = "farm";
constexpr std::string_view kMarkText =
    "Residua's blobs, in layout 1: each is named by its SHA-256.\n";

}  // namespace

absl::Status RemoteBlobs::Settle() const {
  return bucket_.Put(folder_ + kMarkKey, Sha256Of(kMarkText), {.body = kMarkText});
}

absl::Status RemoteBlobs::FindMark() const { return bucket_.Get(folder_ + kMarkKey).status(); }

void RemoteBlobs::ProbeChecks() {
  const std::string sha256 = Sha256Of("right");
  for (const Checks checks : {Checks::kSha256, Checks::kMd5}) {
    const absl::Status put = bucket_.Put(folder_ + sha256, sha256, {.body = "wrong"},
                                         checks == Checks::kMd5 ? Md5Of("right") : "");
    if (put.ok()) {
      Remove(sha256);
      continue;
    }
    if (!absl::IsDataLoss(put)) return;
    checks_ = checks;
    break;
  }
  probed_ = true;
}

absl::Status RemoteBlobs::Put(const std::string& sha256, const std::filesystem::path& file) {
  const std::unique_ptr<FILE, int (*)(FILE*)> opened(std::fopen(file.c_str(), "re"), std::fclose);
  if (!opened) return disk_.Note(absl::ErrnoToStatus(errno, file.string()));
  return Note(bucket_.Put(folder_ + sha256, sha256,
                          {.file = opened.get(), .file_size = std::filesystem::file_size(file)}));
}

absl::Status RemoteBlobs::Send(const std::string& sha256,
                               absl::FunctionRef<bool(uint64_t, std::string_view)> use) {
  return Note(bucket_.Get(folder_ + sha256, {.sink = use}).status());
}

absl::StatusOr<BlobHead> RemoteBlobs::Peek(const std::string& sha256) {
  const absl::StatusOr<HttpResponse> head = bucket_.Get(
      folder_ + sha256, {.headers = {absl::StrCat("Range: bytes=0-", kBlobHeadBytes - 1)}});
  if (absl::IsOutOfRange(head.status())) return BlobHead();  // It is empty.
  RETURN_IF_ERROR(Note(head.status()));
  return BlobHead{head->size, head->body.substr(0, kBlobHeadBytes)};
}

void RemoteBlobs::CheckOn() {
  if (away_) Note(FindMark()).IgnoreError();
  if (!probed_ && !away_) ProbeChecks();
}

absl::Status RemoteBlobs::Note(const absl::Status& status) {
  away_ = absl::IsUnavailable(status);
  if (!absl::IsUnavailable(status)) return status;
  return disk_.NoteTrouble(absl::UnavailableError(absl::StrCat(
      kBlobStoreTrouble, " (", status.message(), "). Work carries on once it is back")));
}

}  // namespace residua
