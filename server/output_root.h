// The folder below which jobs have their frames delivered.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace residua {

// Each folder of a path is opened from the one before, and none may be a link. So nothing that is
// put below the root, before a write or during it, leads outside. A failure that may pass, such as
// a full disk or a share that is away, is Unavailable.
class OutputRoot {
 public:
  // Gives its argument a file's size and bytes, as BlobStore::Send does.
  using Source = std::function<absl::Status(absl::FunctionRef<bool(uint64_t, std::string_view)>)>;

  explicit OutputRoot(std::filesystem::path root) : root_(std::move(root)) {}

  // Fails unless the text names a place below any root, and in only one way.
  static absl::Status CheckPath(const std::string& path);

  // Whether anything has that name.
  absl::StatusOr<bool> Has(const std::string& path) const;

  // Makes the folders, and returns once the file is on the disk. It never appears half written.
  // Without `overwrite`, a file that is there already must have this hash.
  absl::Status Write(const std::string& path, const std::string& sha256, bool overwrite,
                     const Source& source) const;

 private:
  std::filesystem::path root_;
};

}  // namespace residua
