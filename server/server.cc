#include "server/server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include <optional>
#include <utility>
#include <vector>

#include "core/base/status.h"
#include "rpc/address.h"
#include "server/coordinator/job_control.h"
#include "server/coordinator/upkeep.h"
#include "server/listener.h"
#include "server/services/services.h"
#include "server/web/web_server.h"

namespace residua {
namespace {

std::shared_ptr<grpc::ServerCredentials> Presenting(const Credentials& credentials) {
  if (credentials.certificate_pem.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({credentials.key_pem, credentials.certificate_pem});
  return grpc::SslServerCredentials(tls);
}

void Configure(grpc::ServerBuilder& builder, const ServerLimits& limits) {
  // Besides its Sync a worker has up to two calls open, and the rest are for clients.
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(2 * limits.max_workers + 1000));
  builder.SetMaxReceiveMessageSize(kMaxMessageBytes);
  // A connection that says nothing must not keep its descriptor for long.
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 20'000);
  // Never refuse a caller's pings, and find callers that have vanished.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, kWindowBytes);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // Each of those has a thread. Keeping spare ones saves making one for each call.
  builder.SetSyncServerOption(grpc::ServerBuilder::MAX_POLLERS, 256);
}

class RunningServer final : public Server {
 public:
  explicit RunningServer(ServerOptions options)
      : options_(std::move(options)), gate_(options_, metrics_) {}

  ~RunningServer() override {
    listener_.reset();
    if (coordinator_) coordinator_->Stop();
    if (!grpc_) return;
    grpc_->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(2));
    tasks_->Stop();
  }

  absl::Status Start() {
    RETURN_IF_ERROR(CheckCredentials(options_.credentials));
    ASSIGN_OR_RETURN(const std::optional<Address> listen, Allowed(options_.listen));
    ASSIGN_OR_RETURN(const std::optional<Address> http, Allowed(options_.http));
    ASSIGN_OR_RETURN(store_, Store::Open(options_));
    coordinator_ = std::make_unique<Coordinator>(options_, *store_);
    RETURN_IF_ERROR(JobControl(*coordinator_).Recover());
    upkeep_ = std::make_unique<Upkeep>(*coordinator_);
    RETURN_IF_ERROR(Serve(listen));
    if (http) {
      ASSIGN_OR_RETURN(web_, WebServer::Start(*http, *coordinator_, metrics_));
    }
    return absl::OkStatus();
  }

  Connection Connect() override {
    grpc::ChannelArguments arguments;
    arguments.SetMaxReceiveMessageSize(kMaxMessageBytes);
    return {grpc_->InProcessChannel(arguments), "this process", ""};
  }

  int port() const override { return port_; }
  int http_port() const override { return web_ ? web_->port() : 0; }

 private:
  absl::StatusOr<std::optional<Address>> Allowed(const std::string& text) const {
    if (text.empty()) return std::nullopt;
    ASSIGN_OR_RETURN(const Address address, ParseAddress(text));
    RETURN_IF_ERROR(CheckExposure(options_, address));
    return address;
  }

  absl::Status Serve(const std::optional<Address>& listen) {
    if (listen) {
      ASSIGN_OR_RETURN(listener_, Listener::Bind(*listen));
      port_ = listener_->port();
      grpc::EnableDefaultHealthCheckService(true);
      grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    }
    SkipGrpcDeadlockChecks();
    grpc::ServerBuilder builder;
    Configure(builder, options_.limits);
    services_.push_back(NewMetaService(gate_, options_));
    for (const auto make : {NewBlobService, NewJobService, NewWorkerService}) {
      services_.push_back(make(gate_, *coordinator_));
    }
    for (const auto& service : services_) builder.RegisterService(service.get());
    tasks_ = NewTaskService(gate_, *coordinator_, builder.AddCompletionQueue());
    builder.RegisterService(tasks_.get());
    if (listen) {
      acceptor_ = builder.experimental().AddExternalConnectionAcceptor(
          grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD,
          Presenting(options_.credentials));
    }
    grpc_ = builder.BuildAndStart();
    if (!grpc_) return absl::InternalError("gRPC could not start.");
    tasks_->Start();
    if (listen)
      listener_->Start({std::bind_front(&RunningServer::Accept, this), [this] { Refuse(); }});
    return absl::OkStatus();
  }

  void Accept(int listener, int connection) const {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters accepted{listener,
                                                                                     connection};
    acceptor_->HandleNewConnection(&accepted);
  }

  void Refuse() {
    const Seconds now = options_.clock.steady();
    if (!metrics_.IsRefusing(now)) {
      options_.log.Error("refusing connections: the limit on open files leaves room for ",
                         MostConnections(),
                         ". Raise it with `ulimit -Hn`, or LimitNOFILE in systemd");
    }
    metrics_.CountRefusal(now);
  }

  // Each needs those above it.
  const ServerOptions options_;
  Metrics metrics_;
  Gate gate_;
  std::unique_ptr<Store> store_;
  std::unique_ptr<Coordinator> coordinator_;
  std::unique_ptr<Upkeep> upkeep_;
  std::vector<std::unique_ptr<grpc::Service>> services_;
  std::unique_ptr<SyncService> tasks_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> grpc_;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> acceptor_;
  std::unique_ptr<Listener> listener_;
  std::unique_ptr<WebServer> web_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(ServerOptions options) {
  auto server = std::make_unique<RunningServer>(std::move(options));
  RETURN_IF_ERROR(server->Start());
  return server;
}

}  // namespace residua
