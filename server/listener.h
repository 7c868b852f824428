// Accepts gRPC's connections.
#pragma once

#include <functional>
#include <memory>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "rpc/address.h"
#include "server/descriptor.h"

namespace residua {

// gRPC's own listener stops for good the first time that the process is out of descriptors. This
// one keeps the lowest numbers for the store and the dashboard, and turns connections away while
// the others are taken.
class Listener {
 public:
  struct Events {
    // It must close the connection in the end.
    std::function<void(int listener, int connection)> accepted;
    std::function<void()> refused;
  };

  static absl::StatusOr<std::unique_ptr<Listener>> Bind(const Address& address);

  // Accepts until it is destroyed.
  void Start(Events events);

  int port() const { return port_; }

 private:
  bool BindTo(const Address& address);
  void KeepAccepting(const std::stop_token& stop, const Events& events) const;

  std::vector<UniqueFd> sockets_;
  int port_ = 0;
  std::jthread thread_;
};

// To the most that this process may have.
void RaiseOpenFileLimit();

// How many connections that limit leaves room for.
int MostConnections();

}  // namespace residua
