// Making and reading a farm's certificate and tokens.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/options.h"

namespace residua {

// Writes ca.pem, server.pem, server.key, client.token and worker.token, and replaces nothing. The
// certificate is for `hosts`, this machine's name and loopback. The authority's key is thrown
// away, so ca.pem vouches for this one certificate.
absl::Status MakeCredentials(const std::filesystem::path& folder, std::vector<std::string> hosts);

struct CredentialFiles {
  // As MakeCredentials wrote it. It gives the files that are not named below.
  std::filesystem::path folder;
  std::filesystem::path certificate;
  std::filesystem::path key;
  std::filesystem::path client_token;  // Or else the token in RESIDUA_CLIENT_TOKEN.
  std::filesystem::path worker_token;  // Or else the token in RESIDUA_WORKER_TOKEN.
};

absl::StatusOr<Credentials> ReadCredentials(CredentialFiles files);

}  // namespace residua
