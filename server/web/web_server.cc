#include "server/web/web_server.h"

#include <google/protobuf/util/json_util.h>
#include <httplib.h>

#include <thread>
#include <utility>

#include "absl/strings/numbers.h"
#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/access.h"
#include "server/coordinator/job_control.h"
#include "server/coordinator/job_views.h"
#include "server/coordinator/worker_desk.h"
#include "server/tls.h"
#include "server/web/assets.h"
#include "server/web/frame_preview.h"

namespace residua {
namespace {

using httplib::Request;
using httplib::Response;

constexpr const char* kJson = "application/json";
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

template <typename Message>
absl::StatusOr<std::string> AsJson(const absl::StatusOr<Message>& message) {
  RETURN_IF_ERROR(message.status());
  google::protobuf::util::JsonPrintOptions style;
  style.always_print_primitive_fields = true;
  style.preserve_proto_field_names = true;
  std::string json;
  if (google::protobuf::util::MessageToJsonString(*message, &json, style).ok()) return json;
  return absl::InternalError("the answer has no form in JSON.");
}

absl::StatusOr<int> ParseNumber(const std::string& text) {
  if (int number = 0; absl::SimpleAtoi(text, &number)) return number;
  return absl::InvalidArgumentError("\"" + text + "\" is not a whole number.");
}

template <typename ListRequest>
ListRequest PageOf(const Request& request) {
  ListRequest list;
  list.set_page_size(ParseNumber(request.get_param_value("page_size")).value_or(0));
  list.set_page_token(request.get_param_value("page_token"));
  return list;
}

class RunningWebServer final : public WebServer {
 public:
  RunningWebServer(Coordinator& coordinator, const Metrics& metrics)
      : options_(coordinator.options()),
        control_(coordinator),
        views_(coordinator),
        desk_(coordinator) {
    const Credentials& credentials = options_.credentials;
    http_ = credentials.certificate_pem.empty()
                ? std::make_unique<httplib::Server>()
                : std::make_unique<httplib::SSLServer>(
                      [&](SSL_CTX& context) { return UseCertificate(credentials, context).ok(); });
    Configure();
    AddPages();
    AddApi();
    http_->Get("/metrics", Guard(Role::kEither, "text/plain; version=0.0.4; charset=utf-8",
                                 [&](const Request&) { return metrics.Scrape(coordinator); }));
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
  using Handler = std::function<absl::StatusOr<std::string>(const Request&)>;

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
      Guard(Role::kClient, kJson, [this](const Request& post) { return Act(post); })(request,
                                                                                     response);
      return httplib::Server::HandlerResponse::Handled;
    });
  }

  void AddPages() {
    http_->Get("/healthz", [](const Request&, Response& response) {
      response.set_content("ok\n", kPlainText);
    });
    for (const Asset& asset : Assets()) {
      http_->Get(asset.name == "index.html" ? "/" : "/" + std::string(asset.name),
                 [asset](const Request&, Response& response) {
                   response.set_content(std::string(asset.text), TypeOfAsset(asset.name));
                 });
    }
  }

  void AddApi() {
    const auto get = [this](const char* pattern, const char* type, Handler handler) {
      http_->Get(pattern, Guard(Role::kClient, type, std::move(handler)));
    };
    get("/api/jobs", kJson, [this](const Request& request) {
      return AsJson(views_.List(PageOf<v1::ListJobsRequest>(request)));
    });
    get("/api/workers", kJson, [this](const Request& request) {
      return AsJson(desk_.List(PageOf<v1::ListWorkersRequest>(request)));
    });
    get(R"(/api/jobs/(\w{1,64}))", kJson, [this](const Request& request) {
      return AsJson(views_.Get(request.matches[1], /*with_view_table=*/false));
    });
    get(R"(/api/jobs/(\w{1,64})/frames)", kJson, [this](const Request& request) {
      auto list = PageOf<v1::ListFramesRequest>(request);
      list.set_job_id(request.matches[1]);
      return AsJson(views_.ListFrames(list));
    });
    get(R"(/api/jobs/(\w{1,64})/frames/(-?\d{1,10})\.png)", "image/png",
        [this](const Request& request) -> absl::StatusOr<std::string> {
          ASSIGN_OR_RETURN(const int frame, ParseNumber(request.matches[2]));
          std::optional<int> less;
          if (request.has_param("less")) {
            ASSIGN_OR_RETURN(less, ParseNumber(request.get_param_value("less")));
          }
          return FramePreview(views_, request.matches[1], frame, less);
        });
  }

  // POST /api/jobs/ID/ACTION
  absl::StatusOr<std::string> Act(const Request& request) {
    // Another site's page can send this header only if a preflight allows it, and none does.
    if (!request.has_header("X-Residua-Action")) {
      return absl::PermissionDeniedError("an action needs the header X-Residua-Action.");
    }
    const std::map<std::string, absl::Status (JobControl::*)(const std::string&)> actions = {
        {"pause", &JobControl::Pause},
        {"resume", &JobControl::Resume},
        {"cancel", &JobControl::Cancel},
        {"retry", &JobControl::Retry}};
    const std::filesystem::path path = request.path;
    const auto action = actions.find(path.filename());
    if (request.method != "POST" || action == actions.end() ||
        path.parent_path().parent_path() != "/api/jobs") {
      return absl::NotFoundError("there is no such action.");
    }
    const std::string id = path.parent_path().filename();
    RETURN_IF_ERROR((control_.*action->second)(id));
    return AsJson(views_.Get(id, /*with_view_table=*/false));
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

  httplib::Server::Handler Guard(Role role, const char* type, Handler handler) const {
    return [=, this, handler = std::move(handler)](const Request& request, Response& response) {
      const absl::StatusOr<std::string> body = Guarded([&]() -> absl::StatusOr<std::string> {
        RETURN_IF_ERROR(Admit(request, role));
        return handler(request);
      });
      if (body.ok()) return response.set_content(*body, type);
      response.status = HttpStatusOf(body.status().code());
      if (response.status == 401) response.set_header("WWW-Authenticate", "Bearer");
      response.set_content(Printable(std::string(body.status().message()), 2000) + "\n",
                           kPlainText);
    };
  }

  const ServerOptions& options_;
  JobControl control_;
  JobViews views_;
  WorkerDesk desk_;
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
