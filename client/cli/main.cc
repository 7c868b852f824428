// The `residua` program.
#include <new>

#include "client/cli/exit_code.h"
#include "client/cli/flags/command_line.h"
#include "core/scene/refusal.h"
#include "rpc/connection.h"

namespace residua::client {
namespace {

absl::Status RunGuarded(Command command, const Context& context) try {
  return command(context);
} catch (const Refusal& refusal) {  // From Shot::StateAt.
  return absl::InvalidArgumentError(refusal.what());
} catch (const std::bad_alloc&) {
  return absl::ResourceExhaustedError("out of memory. Try a smaller --size or a lighter scene.");
}

int Main(int argc, const char* const* argv) {
  Interruption interruption;
  SilenceGrpcLog();
  const absl::StatusOr<Invocation> invocation = ParseCommandLine(argc, argv);
  if (invocation.ok() && invocation->command == nullptr) return 0;

  Reporter reporter(invocation.ok() ? invocation->options.progress : ProgressFormat::kNone);
  const absl::Status status =
      invocation.ok()
          ? RunGuarded(invocation->command, {invocation->options, reporter, interruption})
          : invocation.status();
  if (status.ok()) return 0;

  const int code = interruption.exit_code().value_or(static_cast<int>(ExitCodeOf(status)));
  reporter.Error(std::string(status.message()), code);
  return code;
}

}  // namespace
}  // namespace residua::client

int main(int argc, char** argv) { return residua::client::Main(argc, argv); }
