// Running another program to its end.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/cli/interruption.h"
#include "core/base/temporary_folder.h"

namespace residua::client {

// It is removed even if a signal ends the program.
absl::StatusOr<TemporaryFolder> ScratchFolder(Interruption& interruption);

struct ChildOutcome {
  std::string ending;  // Such as "exit code 1" or "Segmentation fault".
  std::string output;  // Standard output and error.
  bool succeeded = false;
};

// ", and last said ...", to follow a child's ending. Empty if it said nothing.
std::string LastWords(const std::string& output);

// `command[0]` is looked for on PATH; if it cannot be started, the error is the system's reason.
// The child has `folder` for its temporary files and its log, and does not outlive this program.
absl::StatusOr<ChildOutcome> RunChild(std::vector<std::string> command,
                                      const std::filesystem::path& folder,
                                      Interruption& interruption);

// An exporter ends by writing outcome.txt into its folder: empty, or with what went wrong.
absl::Status OutcomeOfExport(const char* exporter, const ChildOutcome& child,
                             const std::filesystem::path& folder);

}  // namespace residua::client
