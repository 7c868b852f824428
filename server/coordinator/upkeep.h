// What a server does as time passes.
#pragma once

#include <thread>

#include "server/coordinator/coordinator.h"

namespace residua {

// Ticks the coordinator, collects old data, stores jobs' histories and calls the webhook, each on a
// thread of its own, while it lives.
class Upkeep {
 public:
  explicit Upkeep(Coordinator& coordinator);

 private:
  std::jthread ticker_;
  std::jthread collector_;
  std::jthread chronicler_;
  std::jthread announcer_;
};

}  // namespace residua
