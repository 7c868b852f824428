// Ctrl-C, SIGTERM and SIGHUP.
#pragma once

#include <sys/types.h>

#include <csignal>
#include <filesystem>
#include <mutex>
#include <optional>
#include <stop_token>
#include <thread>
#include <vector>

namespace residua::client {

// Make it before any other thread. A signal ends the program at once, until Defer is called.
class Interruption {
 public:
  Interruption();
  ~Interruption();

  // From now on there is something to tidy, so a signal only requests this stop. Another one, a
  // second or more later, ends the program all the same.
  std::stop_source Defer();
  std::stop_token stop_token() const { return stop_.get_token(); }

  // For a signal that ends the program. `child` leads a process group.
  void RemoveIfForced(const std::filesystem::path& folder);
  void KillIfForced(std::optional<pid_t> child);

  // Set once a signal has come.
  std::optional<int> exit_code() const;

 private:
  void Listen(const std::stop_token& closing);

  sigset_t signals_{};
  std::stop_source stop_;
  mutable std::mutex mutex_;
  bool deferred_ = false;
  std::vector<std::filesystem::path> folders_;
  std::optional<pid_t> child_;
  std::optional<int> exit_code_;
  std::jthread listener_;
};

}  // namespace residua::client
