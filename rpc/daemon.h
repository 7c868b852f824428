// What residua-server and residua-worker share as programs: their log and their signals.
#pragma once

#include <functional>
#include <string>
#include <thread>

#include "rpc/log.h"

namespace residua {

struct LogOptions {
  std::string format = "text";  // Or "json", an object to a line.
  std::string level = "info";   // Or "debug", "warning" or "error".
};

// To standard error.
Log MakeLog(const std::string& program, const LogOptions& options);

// Calls `handler` on a thread of its own with 1 for the first SIGTERM or SIGINT, 2 for the second,
// and so on. It must be made before any other thread.
class StopSignals {
 public:
  explicit StopSignals(std::function<void(int count)> handler);

 private:
  std::jthread waiter_;
};

}  // namespace residua
