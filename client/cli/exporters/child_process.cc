#include "client/cli/exporters/child_process.h"

#include <fcntl.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/cli/exit_code.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/scene/refusal.h"

namespace residua::client {
namespace {

std::vector<char*> NullTerminated(std::vector<std::string>& texts) {
  std::vector<char*> pointers(texts.size() + 1);
  for (size_t i = 0; i < texts.size(); ++i) pointers[i] = texts[i].data();
  return pointers;
}

std::vector<std::string> EnvironmentWithTemporaryFolder(const std::filesystem::path& folder) {
  std::vector<std::string> variables = {"TMPDIR=" + folder.string()};
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (!absl::StartsWith(*variable, "TMPDIR=")) variables.emplace_back(*variable);
  }
  return variables;
}

// Runs between fork and exec, so it must not allocate. It writes errno to `failure` if it fails.
[[noreturn]] void BecomeChild(char* const* arguments, char* const* environment, const char* log,
                              int failure) {
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, nullptr);
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const int output = open(log, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  if (output >= 0 && dup2(output, STDOUT_FILENO) >= 0 && dup2(output, STDERR_FILENO) >= 0 &&
      dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO) >= 0) {
    execvpe(arguments[0], arguments, environment);
  }
  const int cause = errno;
  _exit(write(failure, &cause, sizeof(cause)) > 0 ? 127 : 126);
}

}  // namespace

std::string LastWords(const std::string& output) {
  const std::vector<std::string> lines = absl::StrSplit(output, '\n', absl::SkipWhitespace());
  return lines.empty() ? "" : ", and last said " + Quoted(lines.back());
}

absl::StatusOr<TemporaryFolder> ScratchFolder(Interruption& interruption) {
  absl::StatusOr<TemporaryFolder> made = TemporaryFolder::Create();
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, made.status()));
  interruption.RemoveIfForced(std::filesystem::absolute(made->path()));
  return made;
}

absl::StatusOr<ChildOutcome> RunChild(std::vector<std::string> command,
                                      const std::filesystem::path& folder,
                                      Interruption& interruption) {
  std::vector<std::string> variables = EnvironmentWithTemporaryFolder(folder);
  const std::vector<char*> arguments = NullTerminated(command);
  const std::vector<char*> environment = NullTerminated(variables);
  const std::filesystem::path log = folder / "log.txt";

  std::array<int, 2> failure{};
  if (pipe2(failure.data(), O_CLOEXEC) != 0) return absl::InternalError(std::strerror(errno));
  const pid_t child = fork();
  if (child == 0) BecomeChild(arguments.data(), environment.data(), log.c_str(), failure[1]);
  int cause = child < 0 ? errno : 0;
  close(failure[1]);
  int status = 0;
  if (child > 0) {
    interruption.KillIfForced(child);
    if (read(failure[0], &cause, sizeof(cause)) <= 0) cause = 0;
    const std::stop_callback on_stop(interruption.stop_token(), [child] { kill(-child, SIGKILL); });
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) continue;
    interruption.KillIfForced(std::nullopt);
  }
  close(failure[0]);
  if (cause != 0) return absl::NotFoundError(std::strerror(cause));
  if (interruption.stop_token().stop_requested()) return absl::CancelledError("interrupted.");

  ASSIGN_OR_RETURN(std::string output, ReadFile(log));
  return ChildOutcome{WIFSIGNALED(status) ? strsignal(WTERMSIG(status))
                                          : absl::StrCat("exit code ", WEXITSTATUS(status)),
                      std::move(output), status == 0};
}

absl::Status OutcomeOfExport(const char* exporter, const ChildOutcome& child,
                             const std::filesystem::path& folder) {
  const absl::StatusOr<std::string> outcome = ReadFile(folder / "outcome.txt");
  if (!outcome.ok()) {
    return absl::InternalError(absl::StrCat(exporter,
                                            " died before it had exported it. It ended with ",
                                            child.ending, LastWords(child.output)));
  }
  return outcome->empty() ? absl::OkStatus() : absl::InvalidArgumentError(Printable(*outcome));
}

}  // namespace residua::client
