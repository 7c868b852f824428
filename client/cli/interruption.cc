#include "client/cli/interruption.h"

#include <pthread.h>
#include <sys/wait.h>

#include <chrono>
#include <cstdlib>

namespace residua::client {

Interruption::Interruption() {
  // A reader that closes our output must not stop a render half way.
  std::signal(SIGPIPE, SIG_IGN);

  sigemptyset(&signals_);
  sigaddset(&signals_, SIGINT);
  sigaddset(&signals_, SIGTERM);
  struct sigaction hangup {};
  sigaction(SIGHUP, nullptr, &hangup);
  if (hangup.sa_handler != SIG_IGN) sigaddset(&signals_, SIGHUP);  // Unless under nohup.
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  listener_ = std::jthread([this](const std::stop_token& closing) { Listen(closing); });
}

Interruption::~Interruption() {
  listener_.request_stop();
  pthread_kill(listener_.native_handle(), SIGINT);
}

std::stop_source Interruption::Defer() {
  const std::scoped_lock lock(mutex_);
  deferred_ = true;
  return stop_;
}

void Interruption::RemoveIfForced(const std::filesystem::path& folder) {
  const std::scoped_lock lock(mutex_);
  folders_.push_back(folder);
}

void Interruption::KillIfForced(std::optional<pid_t> child) {
  const std::scoped_lock lock(mutex_);
  child_ = child;
}

std::optional<int> Interruption::exit_code() const {
  const std::scoped_lock lock(mutex_);
  return exit_code_;
}

void Interruption::Listen(const std::stop_token& closing) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point first;
  for (int signal = 0; sigwait(&signals_, &signal) == 0 && !closing.stop_requested();) {
    const std::scoped_lock lock(mutex_);
    if (!exit_code_) {
      exit_code_ = 128 + signal;
      first = Clock::now();
    }
    // `timeout` and some shells send one signal twice, which is not impatience.
    if (!deferred_ || Clock::now() - first >= std::chrono::seconds(1)) {
      if (child_ && kill(-*child_, SIGKILL) == 0) waitpid(*child_, nullptr, 0);
      std::error_code ignored;
      for (const auto& folder : folders_) std::filesystem::remove_all(folder, ignored);
      std::_Exit(*exit_code_);
    }
    stop_.request_stop();
  }
}

}  // namespace residua::client
