// The coordinator, with its services. `residua-server` is this with flags, and `residua render`
// joins it to a worker in one process.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "rpc/connection.h"
#include "server/options.h"

namespace residua {

// Serves from when it is started until it is destroyed.
class Server {
 public:
  static absl::StatusOr<std::unique_ptr<Server>> Start(ServerOptions options);
  virtual ~Server() = default;

  // A connection inside this process, which uses no socket and carries no token. Calls on it
  // must end before the server does.
  virtual Connection Connect() = 0;

  // The ports that it listens on, or 0.
  virtual int port() const = 0;
  virtual int http_port() const = 0;
};

}  // namespace residua
