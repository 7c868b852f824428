#include "client/cli/exit_code.h"

#include <string>

#include "absl/strings/cord.h"

namespace residua::client {
namespace {

constexpr char kExitCodePayload[] = "residua/exit-code";

}  // namespace

absl::Status ExitingWith(ExitCode code, absl::Status status) {
  status.SetPayload(kExitCodePayload, absl::Cord(std::string(1, static_cast<char>(code))));
  return status;
}

ExitCode ExitCodeOf(const absl::Status& status) {
  if (const auto marked = status.GetPayload(kExitCodePayload)) {
    return static_cast<ExitCode>((*marked)[0]);
  }
  switch (status.code()) {
    case absl::StatusCode::kOk:
      return ExitCode::kSuccess;
    case absl::StatusCode::kInvalidArgument:
    case absl::StatusCode::kNotFound:
    case absl::StatusCode::kOutOfRange:
    case absl::StatusCode::kAlreadyExists:
      return ExitCode::kBadInput;
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kDeadlineExceeded:
      return ExitCode::kNoServer;
    case absl::StatusCode::kUnauthenticated:
    case absl::StatusCode::kPermissionDenied:
      return ExitCode::kAccessDenied;
    default:
      return ExitCode::kFailure;
  }
}

}  // namespace residua::client
