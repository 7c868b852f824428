// Running another program to its end.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/interruption.h"

namespace residua::client {

struct ChildOutcome {
  std::string ending;  // Such as "exit code 1" or "Segmentation fault".
  std::string output;  // Standard output and error.
};

// `command[0]` is looked for on PATH; if it cannot be started, the error is the system's reason.
// The child has `folder` for its temporary files and its log, and does not outlive this program.
absl::StatusOr<ChildOutcome> RunChild(std::vector<std::string> command,
                                      const std::filesystem::path& folder,
                                      Interruption& interruption);

}  // namespace residua::client
