// A worker's copies of blobs, on a bounded share of its disk.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "absl/status/status.h"

namespace residua {

// Several workers may share the folder. It touches only files that it could have written.
class BlobCache {
 public:
  // With an empty `folder` it keeps nothing.
  BlobCache(std::filesystem::path folder, uint64_t max_bytes)
      : folder_(std::move(folder)), max_bytes_(max_bytes) {}

  // Makes the folder, checks that it can be written, and brings it within its bound.
  absl::Status Open();

  // Nothing if it is not there, or does not match its hash.
  std::optional<std::string> Get(const std::string& sha256);

  // Makes room by removing the blobs that were used longest ago.
  absl::Status Put(const std::string& sha256, const std::string& bytes);

 private:
  void MakeRoom(uint64_t bytes);

  const std::filesystem::path folder_;
  const uint64_t max_bytes_;
  // What may be added before the folder is looked at again.
  uint64_t allowance_ = 0;
};

}  // namespace residua
