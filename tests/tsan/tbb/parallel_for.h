// See ../threads.h.
#pragma once

#include <tbb/blocked_range.h>

#include <algorithm>
#include <atomic>

#include "tests/tsan/threads.h"

namespace tbb {

template <typename Index, typename Body>
void parallel_for(Index first, Index end, const Body& body) {
  // Relaxed, so that taking an index orders nothing that TBB would not.
  std::atomic<Index> next = first;
  residua::OnPlainThreads([&] {
    for (Index i; (i = next.fetch_add(1, std::memory_order_relaxed)) < end;) body(i);
  });
}

template <typename Index, typename Body>
void parallel_for(Index first, Index end, Index step, const Body& body) {
  parallel_for(Index{0}, (end - first + step - 1) / step, [&](Index i) { body(first + i * step); });
}

template <typename Index, typename Body>
void parallel_for(const blocked_range<Index>& all, const Body& body) {
  const size_t grain = all.grainsize();
  parallel_for(size_t{0}, (all.size() + grain - 1) / grain, [&](size_t piece) {
    const Index first = all.begin() + piece * grain;
    body(blocked_range<Index>(first, std::min<Index>(first + grain, all.end())));
  });
}

}  // namespace tbb
