// See ../threads.h. It has one shape of pipeline: in order, in parallel, and in order again.
#pragma once

#include <condition_variable>
#include <mutex>
#include <tuple>

#include "tests/tsan/threads.h"

namespace tbb {

enum class filter_mode { parallel, serial_in_order };

struct flow_control {
  void stop() { stopped = true; }
  bool stopped = false;
};

template <typename... Bodies>
struct filters {
  template <typename Next>
  filters<Bodies..., Next> operator&(const filters<Next>& next) const {
    return {std::tuple_cat(bodies, next.bodies)};
  }
  std::tuple<Bodies...> bodies;
};

template <typename Input, typename Output, typename Body>
filters<Body> make_filter(filter_mode /*mode*/, const Body& body) {
  return {{body}};
}

template <typename First, typename Middle, typename Last>
void parallel_pipeline(size_t /*tokens*/, const filters<First, Middle, Last>& stages) {
  std::mutex first;
  std::mutex last;
  std::condition_variable turn;
  flow_control control;
  size_t started = 0;
  size_t finished = 0;
  residua::OnPlainThreads([&] {
    while (true) {
      std::unique_lock starting(first);
      if (control.stopped) return;
      const auto input = std::get<0>(stages.bodies)(control);
      if (control.stopped) return;
      const size_t ticket = started++;
      starting.unlock();
      const auto output = std::get<1>(stages.bodies)(input);
      std::unique_lock finishing(last);
      turn.wait(finishing, [&] { return finished == ticket; });
      std::get<2>(stages.bodies)(output);
      ++finished;
      turn.notify_all();
    }
  });
}

}  // namespace tbb
