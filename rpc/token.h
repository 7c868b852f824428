// The secrets that clients and workers show.
#pragma once

#include <filesystem>
#include <string>

#include "absl/status/statusor.h"

namespace residua {

// The token in `file` if that is named, else the one in the environment variable, else "".
// An error never quotes it.
absl::StatusOr<std::string> ReadToken(const std::filesystem::path& file, const char* variable);

}  // namespace residua
