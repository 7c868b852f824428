// residua-worker
#include <cstdlib>

#include "rpc/address.h"
#include "rpc/daemon_flags.h"
#include "rpc/text.h"
#include "worker/memory.h"
#include "worker/worker.h"

namespace {

std::string DefaultCache() {
  if (const char* cache = std::getenv("XDG_CACHE_HOME"); cache != nullptr && *cache != '\0') {
    return std::string(cache) + "/residua";
  }
  const char* home = std::getenv("HOME");
  return home != nullptr && *home != '\0' ? std::string(home) + "/.cache/residua" : "";
}

}  // namespace

int main(int argc, char** argv) {
  residua::ConnectionOptions way;
  residua::WorkerOptions options;
  std::string cache = DefaultCache();
  double idle_exit = 0;
  options.memory_bytes = residua::MemoryLimit();
  CLI::App app(
      "Traces tasks for a Residua server. SIGTERM drains it; a second one stops it at once.",
      "residua-worker");
  app.option_defaults()->always_capture_default();
  app.add_option(
         "--server", way.server,
         std::string("The server. Default: $RESIDUA_SERVER, or ") + residua::kDefaultServerAddress)
      ->type_name("HOST:PORT");
  app.add_option("--cache", cache, "Where shots' files are kept between jobs. \"\" keeps none")
      ->type_name("DIR");
  residua::AddSizeFlag(app, "--cache-size", options.cache_bytes, "The most that the cache holds");
  app.add_option("--threads", options.threads, "Threads to trace on. 0 is all cores")
      ->check(CLI::Range(0, 4096));
  app.add_option("--name", options.name, "Its name in lists. Default: the machine's");
  app.add_option("--tag", options.tags, "Something that jobs can --require. Repeat it for more")
      ->check([](const std::string& tag) {
        return residua::IsTag(tag) ? "" : "a tag is up to 64 letters, digits and -_.:=";
      })
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("TAG")
      ->default_str("");
  residua::AddSizeFlag(app, "--memory", options.memory_bytes,
                       "It gets no job that needs more. Default: what its machine or container has")
      ->default_str("");
  app.add_option("--idle-exit", idle_exit, "Leave after this many seconds without a task. 0 stays")
      ->check(CLI::Range(0.0, 1e9).description(""))
      ->type_name("SECONDS");
  app.add_option("--token-file", way.token_file,
                 "The workers' token. Default: $RESIDUA_TOKEN_FILE, or the token in $RESIDUA_TOKEN")
      ->type_name("FILE")
      ->default_str("");
  app.add_option("--tls-ca", way.tls_ca, "Use TLS, and trust this ca.pem. Default: $RESIDUA_TLS_CA")
      ->type_name("FILE")
      ->default_str("");
  residua::LogOptions log;
  if (const std::optional<int> status = ParseDaemonFlags(app, log, argc, argv)) return *status;
  options.cache = cache;
  options.idle_exit = std::chrono::duration<double>(idle_exit);
  options.log = MakeLog(app.get_name(), log);

  const std::stop_source drain;
  const std::stop_source stop;
  const residua::StopSignals signals(
      [&](int count) { (count == 1 ? drain : stop).request_stop(); });
  if (const auto denoiser = residua::FindDenoiser(); denoiser.ok()) {
    options.denoiser = *denoiser;
    options.log.Info("denoising with ", options.denoiser->description());
  } else {
    options.log.Info("taking no job that denoises: ", denoiser.status().message());
  }
  residua::SilenceGrpcLog();
  const absl::StatusOr<residua::Connection> connection = residua::Connection::Open(way);
  const absl::Status status =
      connection.ok() ? RunWorker(*connection, options, stop.get_token(), drain.get_token())
                      : connection.status();
  if (!status.ok()) options.log.Error(status.message());
  return status.ok() ? 0 : 1;
}
