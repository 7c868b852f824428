// residua-server
#include <cstdlib>
#include <iostream>
#include <semaphore>

#include "core/base/status.h"
#include "rpc/address.h"
#include "rpc/daemon_flags.h"
#include "rpc/http.h"
#include "rpc/token.h"
#include "server/credentials.h"
#include "server/encoder.h"
#include "server/listener.h"
#include "server/server.h"

namespace residua {
namespace {

constexpr int kDefaultHttpPort = 7471;
// With this as its one argument, the program is the server's encoder.
constexpr const char* kEncoderArgument = "--encode-on-pipes";

struct Flags {
  ServerOptions options{.listen = kDefaultServerAddress};
  CredentialFiles files;
  std::filesystem::path webhook_secret;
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

  app.add_option("--blob-store", options.bucket.url,
                 "Keep shots and films in object storage, with the keys in $AWS_ACCESS_KEY_ID and "
                 "$AWS_SECRET_ACCESS_KEY")
      ->type_name("s3://BUCKET/PREFIX");
  app.add_option("--s3-endpoint", options.bucket.endpoint,
                 "That store, as workers and clients reach it too. Default: Amazon's")
      ->envname("AWS_ENDPOINT_URL")
      ->type_name("URL");
  app.add_option("--s3-region", options.bucket.region, "Its region")
      ->envname("AWS_REGION")
      ->type_name("NAME");
  path("--output-root", options.output_root, "DIR", "Where jobs may --deliver their frames");
  app.add_option("--webhook", options.webhook.url, "Gets a POST of JSON when a job ends")
      ->envname("RESIDUA_WEBHOOK")
      ->type_name("URL");
  path("--webhook-secret-file", flags.webhook_secret, "FILE",
       "Signs those posts. Default: the secret in $RESIDUA_WEBHOOK_SECRET");

  app.add_option("--lease", flags.lease_seconds,
                 "A worker that is silent this long loses its tasks")
      ->check(CLI::Range(0.1, 2400.0).description(""))
      ->type_name("SECONDS");
  app.add_option("--keep-days", flags.keep_days,
                 "How long finished jobs and retakes' work are kept")
      ->check(CLI::Range(1e-6, 1e6).description(""));
  app.add_option("--threads", options.threads,
                 "Threads for the store, and as many for delivering. 0 is a quarter of the cores")
      ->check(CLI::Range(0, 1024));
  AddSizeFlag(app, "--max-upload", options.limits.max_blob_bytes, "The largest file or film");
  app.add_option("--max-jobs", options.limits.max_unfinished_jobs, "The most unfinished jobs");
  app.add_option("--max-workers", options.limits.max_workers, "The most workers")
      ->check(CLI::Range(1, 100'000));
  AddSizeFlag(app, "--min-free", options.limits.min_free_bytes,
              "Work pauses below this much free disk, or a twentieth of the disk if that is less");
}

absl::Status ReadOutsideWorld(Flags& flags) {
  ServerOptions& options = flags.options;
  const auto variable = [](const char* name) -> std::string {
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
  };
  options.bucket.access_key = variable("AWS_ACCESS_KEY_ID");
  options.bucket.secret_key = variable("AWS_SECRET_ACCESS_KEY");
  options.bucket.session_token = variable("AWS_SESSION_TOKEN");
  if (!options.webhook.url.empty()) {
    RETURN_IF_ERROR(About("--webhook", CheckHttpUrl(options.webhook.url)));
    ASSIGN_OR_RETURN(options.webhook.secret,
                     ReadToken(flags.webhook_secret, "RESIDUA_WEBHOOK_SECRET"));
  }
  std::error_code ignored;
  if (options.output_root.empty() || std::filesystem::is_directory(options.output_root, ignored)) {
    return absl::OkStatus();
  }
  return absl::FailedPreconditionError("--output-root " + options.output_root.string() +
                                       " is not a folder. Make it, or mount it.");
}

absl::Status Serve(Flags flags) {
  ServerOptions& options = flags.options;
  options.leases.lease = Seconds(flags.lease_seconds);
  options.keep = flags.keep_days * std::chrono::days(1);
  ASSIGN_OR_RETURN(options.credentials, ReadCredentials(flags.files));
  RETURN_IF_ERROR(ReadOutsideWorld(flags));
  options.encoder = {"/proc/self/exe", kEncoderArgument};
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
  RaiseOpenFileLimit();
  ASSIGN_OR_RETURN(const std::unique_ptr<Server> server, Server::Start(options));
  listen.port = server->port();
  http.port = server->http_port();
  const bool tls = !options.credentials.certificate_pem.empty();
  options.log.Info("listening on ", listen.ToString(), tls ? " with" : " without", " TLS and ",
                   options.credentials.client_token.empty() ? "without" : "with",
                   " tokens; state in ", options.state.string());
  if (http.port != 0)
    options.log.Info("dashboard at ", tls ? "https://" : "http://", http.ToString());
  if (std::cmp_less(MostConnections(), options.limits.max_workers)) {
    options.log.Warning("the limit on open files leaves room for ", MostConnections(),
                        " connections, which is less than --max-workers");
  }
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
  if (argc == 2 && std::string_view(argv[1]) == residua::kEncoderArgument)
    return residua::EncodeOnPipes();
  CLI::App app("Coordinates a Residua farm: takes jobs, leases their tasks, and keeps the results.",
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
