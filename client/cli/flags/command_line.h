// From the program's arguments to a command and its options.
#pragma once

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "client/cli/flags/options.h"

namespace residua::client {

struct Invocation {
  Command command = nullptr;  // Null once the help or the version has been printed.
  Options options;
};

absl::StatusOr<Invocation> ParseCommandLine(int argc, const char* const* argv);

}  // namespace residua::client
