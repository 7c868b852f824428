// A folder that goes away with its owner.
#pragma once

#include <filesystem>
#include <utility>

#include "absl/status/statusor.h"

namespace residua {

class TemporaryFolder {
 public:
  // Under $TMPDIR or /tmp, for this user alone.
  static absl::StatusOr<TemporaryFolder> Create();

  TemporaryFolder(TemporaryFolder&& other) noexcept : path_(std::exchange(other.path_, {})) {}
  TemporaryFolder& operator=(TemporaryFolder&& other) noexcept {
    std::swap(path_, other.path_);
    return *this;
  }
  ~TemporaryFolder();

  const std::filesystem::path& path() const { return path_; }

 private:
  explicit TemporaryFolder(std::filesystem::path path) : path_(std::move(path)) {}

  std::filesystem::path path_;
};

}  // namespace residua
