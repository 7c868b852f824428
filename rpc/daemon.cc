#include "rpc/daemon.h"

#include <google/protobuf/struct.pb.h>
#include <google/protobuf/util/json_util.h>
#include <pthread.h>
#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <csignal>
#include <memory>
#include <utility>

#include "rpc/text.h"

namespace residua {
namespace {

std::string AsJsonString(const std::string& text) {
  google::protobuf::Value value;
  value.set_string_value(text);
  std::string json;
  return google::protobuf::util::MessageToJsonString(value, &json).ok() ? json : "null";
}

}  // namespace

Log MakeLog(const std::string& program, const LogOptions& options) {
  constexpr std::array kLevels = {spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                                  spdlog::level::err};
  constexpr size_t kMaxLineBytes = 4000;
  const bool json = options.format == "json";
  const auto logger =
      std::make_shared<spdlog::logger>(program, std::make_shared<spdlog::sinks::stderr_sink_mt>());
  logger->set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l","program":"%n","message":%v})"
           : "%Y-%m-%dT%H:%M:%S.%eZ %l: %v",
      spdlog::pattern_time_type::utc);
  logger->set_level(spdlog::level::from_str(options.level));
  return Log([=](LogLevel level, const std::string& message) {
    const std::string line = Printable(message, kMaxLineBytes);
    logger->log(kLevels[static_cast<int>(level)], json ? AsJsonString(line) : line);
  });
}

StopSignals::StopSignals(std::function<void(int)> handler) {
  // A closed pipe or a limit on file size is an error from the write, not the end of the process.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  waiter_ = std::jthread([signals, handler = std::move(handler)](const std::stop_token& end) {
    const std::stop_callback wake(end, [self = pthread_self()] { pthread_kill(self, SIGINT); });
    for (int count = 1, signal = 0; sigwait(&signals, &signal) == 0 && !end.stop_requested();) {
      handler(count++);
    }
  });
}

}  // namespace residua
