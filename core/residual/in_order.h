// Tracing chunks on all threads, so that the threads leave no trace in the film.
#pragma once

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <stop_token>

#include "core/render/denormals.h"

namespace residua {

// The chunks from `first` up to `end` are traced in any order, and their results added in their
// own. Each thread may have `ahead` of them waiting.
template <typename Trace, typename Add>
void TraceInOrder(size_t first, size_t end, size_t ahead, const std::stop_token& stop,
                  const Trace& trace, const Add& add) {
  using Result = decltype(trace(first));
  const auto hand_out = [&](tbb::flow_control& control) {
    if (first == end || stop.stop_requested()) control.stop();
    return first++;
  };
  const auto flushed = [&](size_t chunk) {
    const FlushDenormals flush;
    return trace(chunk);
  };
  tbb::parallel_pipeline(
      ahead * tbb::this_task_arena::max_concurrency(),
      tbb::make_filter<void, size_t>(tbb::filter_mode::serial_in_order, hand_out) &
          tbb::make_filter<size_t, Result>(tbb::filter_mode::parallel, flushed) &
          tbb::make_filter<Result, void>(tbb::filter_mode::serial_in_order, add));
}

}  // namespace residua
