#include "server/tls.h"

#include <arpa/inet.h>
#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_join.h"
#include "core/base/status.h"

namespace residua {
namespace {

template <typename T, auto kFree>
using Owned = std::unique_ptr<T, decltype([](T* owned) { kFree(owned); })>;
using OwnedBio = Owned<BIO, BIO_free>;
using OwnedKey = Owned<EVP_PKEY, EVP_PKEY_free>;
using OwnedCertificate = Owned<X509, X509_free>;

struct Identity {
  OwnedKey key{EVP_EC_gen("P-256")};
  OwnedCertificate certificate{X509_new()};
};

struct Extension {
  int kind;
  std::string value;
};

bool Certify(const Identity& subject, const std::string& name, const Identity& issuer,
             const std::vector<Extension>& extensions) {
  constexpr int64_t kDay = 24 * 3600;
  X509* certificate = subject.certificate.get();
  uint64_t serial = 0;
  bool ok = subject.key && certificate != nullptr &&
            RAND_bytes(reinterpret_cast<uint8_t*>(&serial), sizeof serial) == 1 &&
            X509_set_version(certificate, X509_VERSION_3) &&
            ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) &&
            // It is valid for a machine whose clock is some days behind, too.
            X509_gmtime_adj(X509_getm_notBefore(certificate), -7 * kDay) &&
            X509_gmtime_adj(X509_getm_notAfter(certificate), 3650 * kDay) &&
            X509_set_pubkey(certificate, subject.key.get()) &&
            X509_NAME_add_entry_by_txt(X509_get_subject_name(certificate), "CN", MBSTRING_ASC,
                                       reinterpret_cast<const uint8_t*>(name.c_str()), -1, -1, 0) &&
            X509_set_issuer_name(certificate, X509_get_subject_name(issuer.certificate.get()));
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer.certificate.get(), certificate, nullptr, nullptr, 0);
  for (const auto& [kind, value] : extensions) {
    if (!ok) break;
    const Owned<X509_EXTENSION, X509_EXTENSION_free> extension(
        X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()));
    ok = extension && X509_add_ext(certificate, extension.get(), -1);
  }
  return ok && X509_sign(certificate, issuer.key.get(), EVP_sha256()) > 0;
}

template <typename Write>
std::string AsPem(Write write) {
  const OwnedBio out(BIO_new(BIO_s_mem()));
  write(out.get());
  char* text = nullptr;
  const size_t size = BIO_get_mem_data(out.get(), &text);
  return {text, size};
}

absl::StatusOr<std::string> AlternativeName(const std::string& host) {
  if (in6_addr address{}; inet_pton(AF_INET, host.c_str(), &address) == 1 ||
                          inet_pton(AF_INET6, host.c_str(), &address) == 1) {
    return "IP:" + host;
  }
  const auto allowed = [](char c) { return absl::ascii_isalnum(c) || std::strchr("-._*", c); };
  if (!host.empty() && std::all_of(host.begin(), host.end(), allowed)) return "DNS:" + host;
  return absl::InvalidArgumentError(
      "\"" + host + "\" is not a host's name or IP address. Give it without a port.");
}

}  // namespace

absl::StatusOr<IssuedCertificate> IssueCertificate(std::span<const std::string> hosts) {
  std::vector<std::string> names;
  for (const std::string& host : hosts) {
    ASSIGN_OR_RETURN(names.emplace_back(), AlternativeName(host));
  }
  const Identity authority;
  const Identity server;
  if (!Certify(authority, "Residua farm authority", authority,
               {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                {NID_key_usage, "critical,keyCertSign"},
                {NID_subject_key_identifier, "hash"}}) ||
      !Certify(server, "Residua server", authority,
               {{NID_basic_constraints, "critical,CA:FALSE"},
                {NID_key_usage, "critical,digitalSignature"},
                {NID_ext_key_usage, "serverAuth"},
                {NID_authority_key_identifier, "keyid"},
                {NID_subject_alt_name, absl::StrJoin(names, ",")}})) {
    return absl::InternalError("OpenSSL could not make a certificate.");
  }
  return IssuedCertificate{
      AsPem([&](BIO* out) { PEM_write_bio_X509(out, authority.certificate.get()); }),
      AsPem([&](BIO* out) { PEM_write_bio_X509(out, server.certificate.get()); }),
      AsPem([&](BIO* out) {
        PEM_write_bio_PrivateKey(out, server.key.get(), nullptr, nullptr, 0, nullptr, nullptr);
      })};
}

absl::StatusOr<std::string> RandomToken() {
  std::array<char, 32> bits{};
  if (RAND_priv_bytes(reinterpret_cast<uint8_t*>(bits.data()), bits.size()) != 1) {
    return absl::InternalError("OpenSSL has no source of randomness.");
  }
  return absl::BytesToHexString({bits.data(), bits.size()});
}

absl::Status UseCertificate(const Credentials& credentials, SSL_CTX& context) {
  const OwnedBio chain(BIO_new_mem_buf(credentials.certificate_pem.c_str(), -1));
  const OwnedBio key_text(BIO_new_mem_buf(credentials.key_pem.c_str(), -1));
  const auto next = [&] {
    return OwnedCertificate(PEM_read_bio_X509(chain.get(), nullptr, nullptr, nullptr));
  };
  const auto no_password = [](char*, int, int, void*) { return 0; };
  const OwnedKey key(PEM_read_bio_PrivateKey(key_text.get(), nullptr, no_password, nullptr));
  const OwnedCertificate own = next();
  if (!own || !key || SSL_CTX_use_cert_and_key(&context, own.get(), key.get(), nullptr, 1) != 1) {
    return absl::InvalidArgumentError(
        "the TLS certificate and key must be a matching pair in PEM, with no password.");
  }
  while (const OwnedCertificate issuer = next()) SSL_CTX_add1_chain_cert(&context, issuer.get());
  SSL_CTX_set_min_proto_version(&context, TLS1_2_VERSION);
  return absl::OkStatus();
}

absl::Status CheckCertificate(const Credentials& credentials) {
  const Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(TLS_server_method()));
  return UseCertificate(credentials, *context);
}

}  // namespace residua
