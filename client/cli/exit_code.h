// How the program ends. Scripts rely on these numbers; docs/command-line.md lists them.
#pragma once

#include "absl/status/status.h"

namespace residua::client {

// After a signal, the code is 128 plus the signal's number.
enum class ExitCode {
  kSuccess = 0,
  kFailure = 1,
  kBadInput = 2,
  kCannotWrite = 3,
  kNoServer = 4,
  kAccessDenied = 5,
  kJobCancelled = 6,
};

// Marks an error whose status code alone would suggest another exit code.
absl::Status ExitingWith(ExitCode code, absl::Status status);

ExitCode ExitCodeOf(const absl::Status& status);

}  // namespace residua::client
