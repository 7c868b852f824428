#include "server/listener.h"

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "rpc/sleep.h"

namespace residua {
namespace {

int OpenFileLimit() {
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  return static_cast<int>(std::min<rlim_t>(files.rlim_cur, 1 << 30));
}

// The dashboard's library waits with select, which knows no number from FD_SETSIZE up.
int ReservedDescriptors() { return std::min(OpenFileLimit() / 4, FD_SETSIZE); }

void SetOption(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof value);
}

}  // namespace

void RaiseOpenFileLimit() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

int MostConnections() { return OpenFileLimit() - ReservedDescriptors(); }

absl::StatusOr<std::unique_ptr<Listener>> Listener::Bind(const Address& address) {
  auto listener = std::make_unique<Listener>();
  listener->port_ = address.port;
  // Either wildcard means every address of both families.
  const bool wildcard = address.host == "0.0.0.0" || address.host == "::";
  if (wildcard ? listener->BindTo({"::"}) || (errno != EADDRINUSE && listener->BindTo({"0.0.0.0"}))
               : listener->BindTo(address)) {
    return listener;
  }
  return absl::FailedPreconditionError(
      "cannot listen on " + address.ToString() +
      ": the port is in use, or the address is not this machine's. Give another --listen.");
}

bool Listener::BindTo(const Address& address) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (getaddrinfo(address.host.c_str(), "0", &hints, &found) != 0) return false;
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owned(found, freeaddrinfo);
  for (addrinfo* place = found; place != nullptr; place = place->ai_next) {
    // The port is at the same place in both families.
    in_port_t& port = reinterpret_cast<sockaddr_in*>(place->ai_addr)->sin_port;
    port = htons(port_);
    UniqueFd bound(socket(place->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!bound) continue;
    SetOption(bound.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    if (place->ai_family == AF_INET6) SetOption(bound.get(), IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (bind(bound.get(), place->ai_addr, place->ai_addrlen) != 0 ||
        listen(bound.get(), SOMAXCONN) != 0 ||
        getsockname(bound.get(), place->ai_addr, &place->ai_addrlen) != 0) {
      if (errno == EADDRINUSE && sockets_.empty()) return false;
      continue;
    }
    port_ = ntohs(port);
    sockets_.push_back(std::move(bound));
  }
  return !sockets_.empty();
}

void Listener::Start(Events events) {
  thread_ = std::jthread([this, events = std::move(events)](const std::stop_token& stop) {
    KeepAccepting(stop, events);
  });
}

void Listener::KeepAccepting(const std::stop_token& stop, const Events& events) const {
  const UniqueFd stopped(eventfd(0, EFD_CLOEXEC));
  const std::stop_callback wake(stop, [&] { eventfd_write(stopped.get(), 1); });
  std::vector<pollfd> waits = {{stopped.get(), POLLIN}};
  for (const UniqueFd& socket : sockets_) waits.push_back({socket.get(), POLLIN});
  while (!stop.stop_requested()) {
    poll(waits.data(), waits.size(), 1000);
    for (const UniqueFd& socket : sockets_) {
      const UniqueFd accepted(
          accept4(socket.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
      if (!accepted && errno != EMFILE && errno != ENFILE) continue;
      const int moved =
          accepted ? fcntl(accepted.get(), F_DUPFD_CLOEXEC, ReservedDescriptors()) : -1;
      if (moved < 0) {
        events.refused();
        if (!accepted) SleepUnlessStopped(std::chrono::milliseconds(100), stop);
        continue;
      }
      SetOption(moved, IPPROTO_TCP, TCP_NODELAY, 1);
      // A peer that acknowledges nothing for this long is gone.
      SetOption(moved, IPPROTO_TCP, TCP_USER_TIMEOUT, 20'000);
      events.accepted(socket.get(), moved);
    }
  }
}

}  // namespace residua
