// What was chosen for a job and why, and what it cost.
#pragma once

#include <cstdio>
#include <string>

#include "absl/status/status.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/farm_client.h"
#include "residua/v1/jobs.pb.h"

namespace residua::client {

// For a dry run it starts with a line for each frame.
absl::Status PrintSummary(std::FILE* stream, FarmClient& farm, const v1::Job& job);

// A command's last steps: writes the --report, ends the progress, and prints the summary on
// `stream`, unless that is null or the output is JSON lines.
absl::Status Conclude(const Context& context, FarmClient& farm, const v1::Job& job,
                      std::FILE* stream);

}  // namespace residua::client
