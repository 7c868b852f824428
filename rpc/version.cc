#include "rpc/version.h"

#include <cstring>

#include "absl/strings/str_format.h"

namespace residua {
namespace {

absl::Status VersionMismatch(const v1::Version& server, const v1::Version& caller,
                             const std::string& role, bool server_is_older) {
  return absl::FailedPreconditionError(absl::StrFormat(
      "the server is Residua %s (protocol %d) and this %s is %.40s (protocol %d). Upgrade the %s.",
      server.release(), server.protocol(), role, caller.release(), caller.protocol(),
      server_is_older ? "server" : role));
}

}  // namespace

v1::Version ThisVersion() {
  v1::Version version;
  version.set_release(RESIDUA_RELEASE);
  version.set_protocol(2);
  version.set_oldest_protocol(1);
  return version;
}

absl::Status CheckProtocol(const v1::Version& server, const v1::Version& caller) {
  const bool server_too_old = server.protocol() < caller.oldest_protocol();
  if (!server_too_old && caller.protocol() >= server.oldest_protocol()) return absl::OkStatus();
  return VersionMismatch(server, caller, "client", server_too_old);
}

absl::Status CheckWorkerVersion(const v1::Version& server, const v1::Version& worker) {
  const int order = strverscmp(server.release().c_str(), worker.release().c_str());
  if (order == 0 && server.protocol() == worker.protocol()) return absl::OkStatus();
  return VersionMismatch(server, worker, "worker",
                         order != 0 ? order < 0 : server.protocol() < worker.protocol());
}

}  // namespace residua
