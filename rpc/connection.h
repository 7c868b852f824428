// A client's or a worker's way to a server.
#pragma once

#include <chrono>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "residua/v1/meta.pb.h"

namespace grpc {
class Channel;
class ClientContext;
class Status;
}  // namespace grpc

namespace residua {

// The most that either side takes in one message, and the size of a blob's chunks.
inline constexpr int kMaxMessageBytes = 16 << 20;
inline constexpr size_t kChunkBytes = 1 << 20;

// The bytes that may be under way on a stream. A fixed window spares the ping that gRPC otherwise
// sends after each call to size it, and fills 10 Gb/s at a round trip of 6 ms.
inline constexpr int kWindowBytes = 8 << 20;

// A worker sends a film up to this size in its Sync call, and uploads a larger one as a blob.
constexpr size_t MaxInlineBytes(bool direct_blobs) { return direct_blobs ? 64 << 10 : kChunkBytes; }

// How an Unavailable starts that is about the server's object storage, and not the server.
inline constexpr const char* kBlobStoreTrouble = "the server's blob store does not answer";

// An empty field is taken from the environment variable named beside it.
struct ConnectionOptions {
  std::string server;                // RESIDUA_SERVER, or else kDefaultServerAddress.
  std::filesystem::path token_file;  // RESIDUA_TOKEN_FILE, or else the token in RESIDUA_TOKEN.
  std::filesystem::path tls_ca;      // RESIDUA_TLS_CA. The certificates to trust; turns TLS on.
};

// Cheap to copy, and safe to use from many threads. It reconnects by itself, within two seconds
// of a server's return; a call made meanwhile fails with Unavailable.
class Connection {
 public:
  // Does not touch the network. The first must come before any other use of gRPC.
  static absl::StatusOr<Connection> Open(ConnectionOptions options);

  Connection(std::shared_ptr<grpc::Channel> channel, std::string address, std::string token);

  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  const std::string& address() const { return address_; }

  // For one call, with the token. A call without a timeout still fails if the network does.
  std::unique_ptr<grpc::ClientContext> NewContext(
      std::optional<std::chrono::milliseconds> timeout = std::nullopt) const;

  // The same code, with gRPC's own messages put into words that name the way out.
  absl::Status Explain(const grpc::Status& status) const;

  // Checks that the server is there, takes the token, and speaks our protocol.
  absl::StatusOr<v1::HandshakeResponse> Handshake() const;

 private:
  std::shared_ptr<grpc::Channel> channel_;
  std::string address_;
  std::string token_;
};

// Whether the call may succeed if made again, as when the server is restarting.
bool IsTransient(const absl::Status& status);

// Debian's Abseil looks for cycles among gRPC's locks, under one lock of its own, each time that
// one is taken. Connections and servers turn that off.
void SkipGrpcDeadlockChecks();

// Keeps gRPC's own log lines off the terminal, unless GRPC_VERBOSITY asks for them.
void SilenceGrpcLog();

}  // namespace residua
