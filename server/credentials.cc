#include "server/credentials.h"

#include <sys/stat.h>

#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "rpc/address.h"
#include "rpc/token.h"
#include "server/tls.h"

namespace residua {

absl::Status MakeCredentials(const std::filesystem::path& folder, std::vector<std::string> hosts) {
  hosts.insert(hosts.end(), {MachineName(), "localhost", "127.0.0.1", "::1"});
  ASSIGN_OR_RETURN(const IssuedCertificate issued, IssueCertificate(hosts));
  ASSIGN_OR_RETURN(const std::string client_token, RandomToken());
  ASSIGN_OR_RETURN(const std::string worker_token, RandomToken());
  // A token has no line end, which tools that put a file into a header would keep.
  const std::vector<std::pair<std::filesystem::path, std::string>> files = {
      {folder / "ca.pem", issued.authority},
      {folder / "server.pem", issued.certificate},
      {folder / "server.key", issued.key},
      {folder / "client.token", client_token},
      {folder / "worker.token", worker_token}};

  std::error_code ignored;
  for (const auto& [path, text] : files) {
    RETURN_IF_ERROR(PrepareToWrite(path));
    if (!std::filesystem::exists(path, ignored)) continue;
    return absl::AlreadyExistsError(path.string() +
                                    " is there already, and a farm may be using it. Give another "
                                    "folder, or remove the old files.");
  }
  for (const auto& [path, text] : files) {
    const mode_t mask = umask(path.extension() == ".pem" ? 022 : 077);
    const absl::Cleanup restore = [mask] { umask(mask); };
    RETURN_IF_ERROR(WriteFileAtomically(path, text, Durability::kSynced));
  }
  return absl::OkStatus();
}

absl::StatusOr<Credentials> ReadCredentials(CredentialFiles files) {
  if (!files.folder.empty()) {
    if (files.certificate.empty()) files.certificate = files.folder / "server.pem";
    if (files.key.empty()) files.key = files.folder / "server.key";
    if (files.client_token.empty()) files.client_token = files.folder / "client.token";
    if (files.worker_token.empty()) files.worker_token = files.folder / "worker.token";
  }
  Credentials credentials;
  if (!files.certificate.empty()) {
    ASSIGN_OR_RETURN(credentials.certificate_pem, ReadFile(files.certificate));
  }
  if (!files.key.empty()) {
    ASSIGN_OR_RETURN(credentials.key_pem, ReadFile(files.key));
  }
  if (!files.certificate.empty() || !files.key.empty()) {
    RETURN_IF_ERROR(CheckCertificate(credentials));
  }
  ASSIGN_OR_RETURN(credentials.client_token, ReadToken(files.client_token, "RESIDUA_CLIENT_TOKEN"));
  ASSIGN_OR_RETURN(credentials.worker_token, ReadToken(files.worker_token, "RESIDUA_WORKER_TOKEN"));
  return credentials;
}

}  // namespace residua
