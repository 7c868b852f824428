#include "server/web/web_server.h"

#include <httplib.h>

#include <thread>
#include <utility>

#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/access.h"
#include "server/tls.h"
#include "server/web/api.h"
#include "server/web/assets.h"

namespace residua {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kPlainText = "text/plain; charset=utf-8";

int HttpStatusOf(absl::StatusCode code) {
  switch (code) {
    case absl::StatusCode::kInvalidArgument:
      return 400;
    case absl::StatusCode::kUnauthenticated:
      return 401;
    case absl::StatusCode::kPermissionDenied:
      return 403;
    case absl::StatusCode::kNotFound:
      return 404;
    case absl::StatusCode::kFailedPrecondition:
      return 409;
    case absl::StatusCode::kResourceExhausted:
    case absl::StatusCode::kUnavailable:
      return 503;
    default:
      return 500;
  }
}

const char* TypeOfAsset(std::string_view name) {
  return name.ends_with(".js")    ? "text/javascript; charset=utf-8"
         : name.ends_with(".css") ? "text/css; charset=utf-8"
         : name.ends_with(".svg") ? "image/svg+xml"
                                  : "text/html; charset=utf-8";
}

class RunningWebServer final : public WebServer {
 public:
  RunningWebServer(Coordinator& coordinator, const Metrics& metrics)
      : options_(coordinator.options()), coordinator_(coordinator) {
    const Credentials& credentials = options_.credentials;
    http_ = credentials.certificate_pem.empty()
                ? std::make_unique<httplib::Server>()
                : std::make_unique<httplib::SSLServer>(
                      [&](SSL_CTX& context) { return UseCertificate(credentials, context).ok(); });
    Configure();
    AddPages(metrics);
    const AddRoute get = [this](const std::string& pattern, ApiHandler handler) {
      http_->Get(pattern, Guard(Role::kClient, std::move(handler)));
    };
    AddApiRoutes(coordinator, get);
    AddDownloadRoutes(coordinator, get);
    http_->Get("/metrics", Guard(Role::kEither, [&](const Request&, Response& response) {
                 response.set_content(metrics.Scrape(coordinator),
                                      "text/plain; version=0.0.4; charset=utf-8");
                 return absl::OkStatus();
               }));
  }

  ~RunningWebServer() override {
    if (!listener_.joinable()) return;
    // Stopping does nothing until it has started.
    while (!http_->is_running() && !listener_ended_) std::this_thread::yield();
    http_->stop();
  }

  absl::Status Listen(const Address& address) {
    loopback_ = address.IsLoopback();
    if (address.port != 0 && http_->bind_to_port(address.host, address.port)) {
      port_ = address.port;
    } else if (address.port == 0 || options_.http_port_may_move) {
      port_ = http_->bind_to_any_port(address.host);
    }
    if (port_ <= 0) {
      return absl::FailedPreconditionError(
          "cannot serve the dashboard on " + address.ToString() +
          ": the port is in use, or the address is not this machine's. Give another --http.");
    }
    listener_ = std::jthread([this] {
      http_->listen_after_bind();
      listener_ended_ = true;
    });
    return absl::OkStatus();
  }

  int port() const override { return port_; }

 private:
  void Configure() {
    // A browser's idle connection holds a thread, so there are many and it is closed early.
    http_->new_task_queue = [] { return new httplib::ThreadPool(16); };
    http_->set_keep_alive_timeout(1);
    http_->set_keep_alive_max_count(100);
    http_->set_tcp_nodelay(true);
    // The default would let two servers share the port.
    http_->set_socket_options([](int socket) {
      const int yes = 1;
      setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof yes);
    });
    http_->set_default_headers(
        {{"Content-Security-Policy",
          "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
          "img-src 'self' blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"},
         {"Cross-Origin-Resource-Policy", "same-origin"},
         {"X-Content-Type-Options", "nosniff"},
         {"Referrer-Policy", "same-origin"},
         {"Cache-Control", "no-store"}});
    // No route takes a body, so none is read. That also spares a POST the need to state a length.
    http_->set_pre_routing_handler([this](const Request& request, Response& response) {
      if (request.method == "GET" || request.method == "HEAD") {
        return httplib::Server::HandlerResponse::Unhandled;
      }
      Guard(Role::kClient, std::bind_front(Act, std::ref(coordinator_)))(request, response);
      return httplib::Server::HandlerResponse::Handled;
    });
  }

  void AddPages(const Metrics& metrics) {
    http_->Get("/healthz", [&](const Request&, Response& response) {
      const bool refusing = metrics.IsRefusing(options_.clock.steady());
      if (refusing) response.status = 503;
      response.set_content(refusing ? "out of open files\n" : "ok\n", kPlainText);
    });
    for (const Asset& asset : Assets()) {
      http_->Get(asset.name == "index.html" ? "/" : "/" + std::string(asset.name),
                 [asset](const Request&, Response& response) {
                   response.set_content(std::string(asset.text), TypeOfAsset(asset.name));
                 });
    }
  }

  absl::Status Admit(const Request& request, Role role) const {
    RETURN_IF_ERROR(
        CheckAccess(options_.credentials, request.get_header_value("Authorization"), role));
    const std::string host = request.get_header_value("Host");
    const std::string origin = request.get_header_value("Origin");
    if (!options_.credentials.client_token.empty()) return absl::OkStatus();
    if (!origin.empty() && origin != "http://" + host && origin != "https://" + host) {
      return absl::PermissionDeniedError("the request comes from another site's page.");
    }
    // Another site could point its own name at 127.0.0.1, and so become this page's origin.
    const absl::StatusOr<Address> named = ParseAddress(host);
    if (loopback_ && !(named.ok() ? *named : Address{host}).IsLoopback()) {
      return absl::PermissionDeniedError("without tokens, open the dashboard as localhost.");
    }
    return absl::OkStatus();
  }

  httplib::Server::Handler Guard(Role role, ApiHandler handler) const {
    return [=, this, handler = std::move(handler)](const Request& request, Response& response) {
      const absl::Status status = Guarded([&] {
        RETURN_IF_ERROR(Admit(request, role));
        return handler(request, response);
      });
      if (status.ok()) return;
      response.status = HttpStatusOf(status.code());
      if (response.status == 401) response.set_header("WWW-Authenticate", "Bearer");
      response.set_content(Printable(std::string(status.message()), 2000) + "\n", kPlainText);
    };
  }

  const ServerOptions& options_;
  Coordinator& coordinator_;
  std::unique_ptr<httplib::Server> http_;
  bool loopback_ = true;
  int port_ = 0;
  std::atomic<bool> listener_ended_ = false;
  std::jthread listener_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<WebServer>> WebServer::Start(const Address& address,
                                                            Coordinator& coordinator,
                                                            const Metrics& metrics) {
  auto server = std::make_unique<RunningWebServer>(coordinator, metrics);
  RETURN_IF_ERROR(server->Listen(address));
  return server;
}

}  // namespace residua
