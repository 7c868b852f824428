// residua-server
#include <iostream>
#include <semaphore>

#include "core/base/status.h"
#include "rpc/address.h"
#include "rpc/daemon_flags.h"
#include "server/credentials.h"
#include "server/server.h"

namespace residua {
namespace {

constexpr int kDefaultHttpPort = 7471;

struct Flags {
  ServerOptions options{.listen = kDefaultServerAddress};
  CredentialFiles files;
  double lease_seconds = options.leases.lease.count();
  double keep_days = options.keep / std::chrono::days(1);
};

void AddFlags(CLI::App& app, Flags& flags) {
  ServerOptions& options = flags.options;
  const auto path = [&](const char* name, std::filesystem::path& value, const char* type,
                        const char* help) {
    app.add_option(name, value, help)->type_name(type)->default_str("");
  };
  app.add_option("--listen", options.listen, "Where clients and workers connect")
      ->type_name("HOST:PORT");
  path("--state", options.state, "DIR", "Where jobs and frames are kept. Required");
  app.add_option("--http", options.http,
                 "The dashboard, /metrics and /healthz, or \"off\". Default: the host of --listen, "
                 "on port 7471 or else any that is free")
      ->type_name("HOST:PORT");

  path("--credentials", flags.files.folder, "DIR", "TLS and tokens, as `credentials` made them");
  path("--tls-cert", flags.files.certificate, "FILE", "A certificate of your own, with its chain");
  path("--tls-key", flags.files.key, "FILE", "Its key");
  path("--client-token-file", flags.files.client_token, "FILE",
       "The clients' token. Default: the token in $RESIDUA_CLIENT_TOKEN");
  path("--worker-token-file", flags.files.worker_token, "FILE",
       "The workers' token. Default: the token in $RESIDUA_WORKER_TOKEN");
  app.add_flag("--insecure", options.insecure, "Listen beyond loopback without TLS and tokens");

  app.add_option("--lease", flags.lease_seconds,
                 "A worker that is silent this long loses its tasks")
      ->check(CLI::Range(0.1, 2400.0).description(""))
      ->type_name("SECONDS");
  app.add_option("--keep-days", flags.keep_days,
                 "How long finished jobs and retakes' work are kept")
      ->check(CLI::Range(1e-6, 1e6).description(""));
  app.add_option("--threads", options.threads,
                 "Threads for planning, and as many for merging. 0 is a quarter of the cores")
      ->check(CLI::Range(0, 1024));
  AddSizeFlag(app, "--max-upload", options.limits.max_blob_bytes, "The largest file or film");
  app.add_option("--max-jobs", options.limits.max_unfinished_jobs, "The most unfinished jobs");
  app.add_option("--max-workers", options.limits.max_workers, "The most workers")
      ->check(CLI::Range(1, 100'000));
  AddSizeFlag(app, "--min-free", options.limits.min_free_bytes,
              "Work pauses below this much free disk, or a twentieth of the disk if that is less");
}

absl::Status Serve(Flags flags) {
  ServerOptions& options = flags.options;
  options.leases.lease = Seconds(flags.lease_seconds);
  options.keep = flags.keep_days * std::chrono::days(1);
  ASSIGN_OR_RETURN(options.credentials, ReadCredentials(flags.files));
  ASSIGN_OR_RETURN(Address listen, ParseAddress(options.listen));
  Address http{listen.host, kDefaultHttpPort};
  if (options.http.empty()) {
    options.http = http.ToString();
    options.http_port_may_move = true;
  } else if (options.http == "off") {
    options.http.clear();
  } else {
    ASSIGN_OR_RETURN(http, ParseAddress(options.http));
  }

  std::counting_semaphore<> signalled(0);
  const StopSignals signals([&](int) { signalled.release(); });
  SilenceGrpcLog();
  ASSIGN_OR_RETURN(const std::unique_ptr<Server> server, Server::Start(options));
  listen.port = server->port();
  http.port = server->http_port();
  const bool tls = !options.credentials.certificate_pem.empty();
  options.log.Info("listening on ", listen.ToString(), tls ? " with" : " without", " TLS and ",
                   options.credentials.client_token.empty() ? "without" : "with",
                   " tokens; state in ", options.state.string());
  if (http.port != 0)
    options.log.Info("dashboard at ", tls ? "https://" : "http://", http.ToString());
  signalled.acquire();
  options.log.Info("shutting down");
  return absl::OkStatus();
}

int SetUpCredentials(const std::string& folder, const std::vector<std::string>& hosts) {
  if (const absl::Status made = MakeCredentials(folder, hosts); !made.ok()) {
    std::cerr << "residua-server: " << made.message() << "\n";
    return 1;
  }
  const std::string host = hosts.empty() ? MachineName() : hosts.front();
  const std::string way = " --server " + Address{host, 7470}.ToString() + " --tls-ca " + folder +
                          "/ca.pem --token-file " + folder;
  std::cout << "Wrote a certificate and two tokens to " << folder << ". Use them so:\n"
            << "  residua-server --listen 0.0.0.0:7470 --state DIR --credentials " << folder << "\n"
            << "  residua-worker" << way << "/worker.token\n"
            << "  residua jobs" << way << "/client.token\n"
            << "Copy ca.pem and one token to each machine. server.key stays on the server.\n";
  return 0;
}

}  // namespace
}  // namespace residua

int main(int argc, char** argv) {
  CLI::App app(
      "Coordinates a Residua farm: takes jobs, leases their tasks, and merges the results.",
      "residua-server");
  app.option_defaults()->always_capture_default();
  residua::Flags flags;
  AddFlags(app, flags);

  std::string folder;
  std::vector<std::string> hosts;
  CLI::App* credentials =
      app.add_subcommand("credentials", "Make a TLS certificate and two tokens");
  credentials->add_option("DIR", folder, "Where to write them")->required();
  credentials->add_option("--host", hosts, "A name or address by which others reach the server")
      ->allow_extra_args(false)
      ->default_str("");
  app.callback([&] {
    if (!*credentials && flags.options.state.empty()) throw CLI::RequiredError("--state");
  });

  residua::LogOptions log_options;
  if (const auto status = ParseDaemonFlags(app, log_options, argc, argv)) return *status;
  if (*credentials) return residua::SetUpCredentials(folder, hosts);
  flags.options.log = MakeLog(app.get_name(), log_options);
  const absl::Status status = Serve(flags);
  if (!status.ok()) flags.options.log.Error(status.message());
  return status.ok() ? 0 : 1;
}
