// HTTP: the dashboard, its API, /metrics and /healthz. It has the RPCs' TLS and tokens.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "rpc/address.h"
#include "server/metrics.h"

namespace residua {

// Serves from when it is started until it is destroyed.
class WebServer {
 public:
  static absl::StatusOr<std::unique_ptr<WebServer>> Start(const Address& address,
                                                          Coordinator& coordinator,
                                                          const Metrics& metrics);
  virtual ~WebServer() = default;

  virtual int port() const = 0;
};

}  // namespace residua
