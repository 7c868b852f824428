#include "server/access.h"

#include <openssl/crypto.h>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"

namespace residua {
namespace {

constexpr size_t kMinTokenLength = 16;

// Hashes are compared, so that the time tells nothing of the token, not even its length.
bool IsToken(const std::string& shown_sha256, const std::string& token) {
  return CRYPTO_memcmp(shown_sha256.data(), Sha256Of(token).data(), shown_sha256.size()) == 0;
}

}  // namespace

absl::Status CheckAccess(const Credentials& credentials, std::string_view authorization,
                         Role role) {
  constexpr std::string_view kScheme = "Bearer ";
  if (credentials.client_token.empty()) return absl::OkStatus();
  if (!absl::StartsWithIgnoreCase({authorization.data(), authorization.size()}, kScheme.data())) {
    return absl::UnauthenticatedError(
        "the server needs a token. Give it with --token-file, or in RESIDUA_TOKEN.");
  }
  const std::string shown = Sha256Of(authorization.substr(kScheme.size()));
  const bool client = IsToken(shown, credentials.client_token);
  const bool worker = IsToken(shown, credentials.worker_token);
  if (!client && !worker) return absl::UnauthenticatedError("the server does not know this token.");
  if (role == Role::kClient && !client) {
    return absl::PermissionDeniedError("this is the workers' token. Use the clients' token.");
  }
  if (role == Role::kWorker && !worker) {
    return absl::PermissionDeniedError("this is the clients' token. Use the workers' token.");
  }
  return absl::OkStatus();
}

absl::Status CheckCredentials(const Credentials& credentials) {
  const auto& [certificate, key, client, worker] = credentials;
  if (certificate.empty() != key.empty()) {
    return absl::InvalidArgumentError("TLS needs both a certificate and its key.");
  }
  if (client.empty() && worker.empty()) return absl::OkStatus();
  if (client == worker || client.size() < kMinTokenLength || worker.size() < kMinTokenLength) {
    return absl::InvalidArgumentError(
        absl::StrCat("clients and workers need two different tokens of at least ", kMinTokenLength,
                     " characters. `residua-server credentials DIR` makes them."));
  }
  return absl::OkStatus();
}

absl::Status CheckExposure(const ServerOptions& options, const Address& address) {
  const bool guarded =
      !options.credentials.certificate_pem.empty() && !options.credentials.client_token.empty();
  if (guarded || address.IsLoopback()) return absl::OkStatus();
  if (options.insecure) {
    options.log.Warning("listening on ", address.ToString(), " without both TLS and tokens");
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError(absl::StrCat(
      "refusing to listen on ", address.ToString(),
      " without TLS and tokens, since anyone who reaches it could use the farm. Make them with "
      "`residua-server credentials DIR` and add --credentials DIR, or add --insecure."));
}

}  // namespace residua
