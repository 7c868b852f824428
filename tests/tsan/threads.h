// ThreadSanitizer cannot see how the system's TBB hands work over, and would call all of it a race.
// So in that build the headers in tbb/ stand in for TBB's loops, and run them on plain threads.
#pragma once

#include <array>
#include <thread>

namespace residua {

// Calls `work` on several threads at once, and waits for them.
template <typename Work>
void OnPlainThreads(const Work& work) {
  std::array<std::jthread, 2> threads;
  for (std::jthread& thread : threads) thread = std::jthread([&] { work(); });
  work();
}

}  // namespace residua
