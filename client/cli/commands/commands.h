// The commands of `residua`.
#pragma once

#include "absl/status/status.h"
#include "client/cli/flags/options.h"
#include "client/cli/interruption.h"
#include "client/cli/messages/reporter.h"

namespace residua::client {

struct Context {
  const Options& options;
  Reporter& reporter;
  Interruption& interruption;
};

using Command = absl::Status (*)(const Context&);

absl::Status RenderCommand(const Context& context);
absl::Status SubmitCommand(const Context& context);
absl::Status RerenderCommand(const Context& context);
absl::Status InspectCommand(const Context& context);
absl::Status ExportCommand(const Context& context);

absl::Status JobsCommand(const Context& context);
absl::Status StatusCommand(const Context& context);
absl::Status LogsCommand(const Context& context);
absl::Status SetCommand(const Context& context);
absl::Status WatchCommand(const Context& context);
absl::Status FetchCommand(const Context& context);
absl::Status SketchCommand(const Context& context);
absl::Status PauseCommand(const Context& context);
absl::Status ResumeCommand(const Context& context);
absl::Status CancelCommand(const Context& context);
absl::Status RetryCommand(const Context& context);
absl::Status DeleteCommand(const Context& context);
absl::Status WorkersCommand(const Context& context);
absl::Status DrainCommand(const Context& context);
absl::Status SleepCommand(const Context& context);
absl::Status WakeCommand(const Context& context);

}  // namespace residua::client
