// The little of OpenSSL that the server uses itself.
#pragma once

#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "server/options.h"

struct ssl_ctx_st;

namespace residua {

// All in PEM.
struct IssuedCertificate {
  std::string authority;
  std::string certificate;
  std::string key;
};

// For these names and IP addresses, from a new authority, for ten years.
absl::StatusOr<IssuedCertificate> IssueCertificate(std::span<const std::string> hosts);

// 256 random bits, in hexadecimal.
absl::StatusOr<std::string> RandomToken();

// Has a TLS server present the certificate, with its chain. Fails if the key is not its own.
absl::Status UseCertificate(const Credentials& credentials, ssl_ctx_st& context);
absl::Status CheckCertificate(const Credentials& credentials);

}  // namespace residua
