// Knows whether the state folder can be written, so that work pauses instead of failing.
#pragma once

#include <cstdint>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "server/options.h"

namespace residua {

class DiskGuard {
 public:
  explicit DiskGuard(const ServerOptions& options) : options_(options) {}

  // Fails as Note does unless this much can be written and leave the reserve free. The reserve is
  // what lets a user delete jobs on a full disk.
  absl::Status Admit(uint64_t bytes);

  // Takes the outcome of a write. A failure becomes a disk fault, and is trouble for some seconds.
  absl::Status Note(const absl::Status& written);
  // The same for trouble that is put into words already.
  absl::Status NoteTrouble(absl::Status fault);

  // Why work should pause, or "".
  std::string Trouble();

 private:
  const ServerOptions& options_;
  std::mutex mutex_;
  std::string trouble_;
  Seconds trouble_until_{0};
};

// Whether the same write may succeed once somebody has seen to the disk.
bool IsDiskFault(const absl::Status& status);

}  // namespace residua
