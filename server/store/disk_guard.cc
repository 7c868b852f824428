#include "server/store/disk_guard.h"

#include <algorithm>
#include <filesystem>

#include "absl/strings/cord.h"
#include "absl/strings/str_cat.h"

namespace residua {
namespace {

constexpr const char* kDiskFaultPayload = "residua/disk-fault";
constexpr Seconds kDiskTroubleLasts{4};

}  // namespace

absl::Status DiskGuard::Admit(uint64_t bytes) {
  std::error_code error;
  const std::filesystem::space_info space = std::filesystem::space(options_.state, error);
  const uint64_t reserve = std::min<uint64_t>(options_.limits.min_free_bytes, space.capacity / 20);
  if (error || space.available >= reserve + bytes) return absl::OkStatus();
  return Note(absl::ResourceExhaustedError(
      absl::StrCat(options_.state.string(), " has ", space.available >> 10, " KiB free and needs ",
                   (reserve + bytes) >> 10)));
}

absl::Status DiskGuard::Note(const absl::Status& written) {
  if (written.ok()) return written;
  const std::string trouble =
      absl::IsResourceExhausted(written)
          ? absl::StrCat("the server's disk is full (", written.message(),
                         "). Free some space or delete jobs, and work carries on")
          : absl::StrCat("the server cannot write its state (", written.message(),
                         "). Work carries on once it can");
  return NoteTrouble(absl::ResourceExhaustedError(trouble));
}

absl::Status DiskGuard::NoteTrouble(absl::Status fault) {
  fault.SetPayload(kDiskFaultPayload, absl::Cord());
  const std::lock_guard lock(mutex_);
  trouble_ = std::string(fault.message());
  trouble_until_ = options_.clock.steady() + kDiskTroubleLasts;
  return fault;
}

std::string DiskGuard::Trouble() {
  Admit(0).IgnoreError();
  const std::lock_guard lock(mutex_);
  return options_.clock.steady() < trouble_until_ ? trouble_ : "";
}

bool IsDiskFault(const absl::Status& status) {
  return status.GetPayload(kDiskFaultPayload).has_value();
}

}  // namespace residua
