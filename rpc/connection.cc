#include "rpc/connection.h"

#include <grpc/support/log.h>
#include <grpcpp/create_channel.h>

#include <cstdlib>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/synchronization/mutex.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "residua/v1/meta.grpc.pb.h"
#include "rpc/address.h"
#include "rpc/token.h"
#include "rpc/version.h"

namespace residua {
namespace {

std::string OrEnvironment(const std::string& given, const char* variable) {
  const char* value = std::getenv(variable);
  return given.empty() && value != nullptr ? value : given;
}

absl::StatusOr<std::shared_ptr<grpc::ChannelCredentials>> Trusting(const std::string& ca_file) {
  if (ca_file.empty()) return grpc::InsecureChannelCredentials();
  grpc::SslCredentialsOptions tls;
  ASSIGN_OR_RETURN(tls.pem_root_certs, ReadFile(ca_file));
  if (!absl::StrContains(tls.pem_root_certs, "BEGIN CERTIFICATE")) {
    return absl::InvalidArgumentError(ca_file + " does not hold a PEM certificate.");
  }
  return grpc::SslCredentials(tls);
}

grpc::ChannelArguments ArgumentsFor(const Address& address) {
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // Pings keep firewalls from dropping an idle connection, and find one that is dead.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 10'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 20'000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1500);
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000);  // The time allowed for connecting.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 2000);
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  arguments.SetInt(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kWindowBytes);
  arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // A studio's http_proxy is for the internet, and its farm is not there. grpc_proxy asks for one.
  const bool proxied = !address.IsLoopback() && std::getenv("grpc_proxy") != nullptr;
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, proxied ? 1 : 0);
  return arguments;
}

// What gRPC's account of a failed connection means, or "" if the message is the server's own.
std::string ConnectionTrouble(const std::string& message) {
  const auto says = [&](const char* text) { return absl::StrContains(message, text); };
  if (says("Connection refused")) return "nothing listens there. Is residua-server running?";
  if (says("DNS resolution failed")) return "no machine has that name.";
  if (says("not in peer certificate")) return "its certificate is for another name.";
  if (says("Ssl handshake failed") || says("Handshake failed") || says("Handshake read failed")) {
    return "TLS failed. Check that the server uses TLS, and that --tls-ca is its ca.pem.";
  }
  if (says("failed to connect") && (says("Socket closed") || says("reset by peer"))) {
    return "it closed the connection. If it uses TLS, give its ca.pem with --tls-ca.";
  }
  return "";
}

}  // namespace

absl::StatusOr<Connection> Connection::Open(ConnectionOptions options) {
  // While no call is open, only this timer of gRPC's moves a reconnection on. Its default is 5 s.
  setenv("GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS", "100", /*replace=*/0);
  options.server = OrEnvironment(options.server, "RESIDUA_SERVER");
  if (options.server.empty()) options.server = kDefaultServerAddress;
  ASSIGN_OR_RETURN(const Address address, ParseAddress(options.server));
  ASSIGN_OR_RETURN(
      std::string token,
      ReadToken(OrEnvironment(options.token_file, "RESIDUA_TOKEN_FILE"), "RESIDUA_TOKEN"));
  ASSIGN_OR_RETURN(const auto credentials,
                   Trusting(OrEnvironment(options.tls_ca, "RESIDUA_TLS_CA")));
  return Connection(
      grpc::CreateCustomChannel("dns:///" + address.ToString(), credentials, ArgumentsFor(address)),
      address.ToString(), std::move(token));
}

Connection::Connection(std::shared_ptr<grpc::Channel> channel, std::string address,
                       std::string token)
    : channel_(std::move(channel)), address_(std::move(address)), token_(std::move(token)) {
  SkipGrpcDeadlockChecks();
}

std::unique_ptr<grpc::ClientContext> Connection::NewContext(
    std::optional<std::chrono::milliseconds> timeout) const {
  auto context = std::make_unique<grpc::ClientContext>();
  if (!token_.empty()) context->AddMetadata("authorization", "Bearer " + token_);
  if (timeout) {
    context->set_deadline(gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                                       gpr_time_from_millis(timeout->count(), GPR_TIMESPAN)));
  }
  return context;
}

absl::Status Connection::Explain(const grpc::Status& status) const {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  const std::string message = status.error_message();
  switch (code) {
    case absl::StatusCode::kUnavailable: {
      if (message.starts_with(kBlobStoreTrouble)) return {code, message};
      const std::string trouble = ConnectionTrouble(message);
      return {code, absl::StrCat("cannot reach the server at ", address_, ": ",
                                 trouble.empty() ? message : trouble)};
    }
    case absl::StatusCode::kDeadlineExceeded:
      return {code, absl::StrCat("the server at ", address_, " did not answer in time.")};
    case absl::StatusCode::kUnimplemented:
      return {code, absl::StrCat("the server at ", address_, " does not know a call of Residua ",
                                 ThisVersion().release(),
                                 ". Upgrade the server, or check that it is residua-server.")};
    default:
      return {code, message};
  }
}

absl::StatusOr<v1::HandshakeResponse> Connection::Handshake() const {
  v1::HandshakeRequest request;
  *request.mutable_version() = ThisVersion();
  v1::HandshakeResponse response;
  RETURN_IF_ERROR(Explain(v1::MetaService::Stub(channel_).Handshake(
      NewContext(std::chrono::seconds(10)).get(), request, &response)));
  RETURN_IF_ERROR(CheckProtocol(response.version(), request.version()));
  return response;
}

bool IsTransient(const absl::Status& status) {
  // gRPC says Cancelled when a server shuts down during a call.
  return absl::IsUnavailable(status) || absl::IsDeadlineExceeded(status) ||
         absl::IsCancelled(status);
}

void SkipGrpcDeadlockChecks() {
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
}

void SilenceGrpcLog() {
  if (std::getenv("GRPC_VERBOSITY") == nullptr) gpr_set_log_function([](gpr_log_func_args*) {});
}

}  // namespace residua
