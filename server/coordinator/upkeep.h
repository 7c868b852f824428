// What a server does as time passes.
#pragma once

#include <thread>

#include "server/coordinator/coordinator.h"

namespace residua {

// Ticks the coordinator and collects old data, each on a thread of its own, while it lives.
class Upkeep {
 public:
  explicit Upkeep(Coordinator& coordinator);

 private:
  std::jthread ticker_;
  std::jthread collector_;
};

}  // namespace residua
