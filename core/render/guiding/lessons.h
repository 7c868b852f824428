// The paths that a shot is learned from, and how they are traced: the same on any number of
// threads.
#pragma once

#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>

#include <cmath>

#include "core/render/denormals.h"
#include "core/render/hash.h"
#include "core/render/world.h"

namespace residua {

// A state of the shot, and the cameras of the frames around it.
struct Lesson {
  World world;
  std::vector<View> views;
};

// A batch of pixels, each at random and with a sequence of its own.
inline std::vector<PixelSample> RandomPixels(const View& view, uint32_t seed) {
  std::vector<PixelSample> samples(kBatchSize);
  for (uint32_t i = 0; i < samples.size(); ++i) {
    const uint32_t bits = Hash(seed, i);
    samples[i] = {static_cast<uint16_t>(Hash(bits, 0) % view.width),
                  static_cast<uint16_t>(Hash(bits, 1) % view.height), bits, 0};
  }
  return samples;
}

// Calls `trace(world, view, pixels, result)` for batches from all the views, in any order, and
// `add(result)` in theirs.
template <typename Result, typename Trace, typename Add>
void TraceLessons(std::span<const Lesson> lessons, uint32_t seed, double paths, const Trace& trace,
                  const Add& add) {
  const auto batches = static_cast<uint32_t>(std::ceil(paths / kBatchSize));
  uint32_t next = 0;
  const auto hand_out = [&](tbb::flow_control& control) {
    if (next == batches) control.stop();
    return next++;
  };
  const auto run = [&](uint32_t batch) {
    const FlushDenormals flush;
    const Lesson& lesson = lessons[batch % lessons.size()];
    const View& view = lesson.views[batch / lessons.size() % lesson.views.size()];
    Result result;
    trace(lesson.world, view, RandomPixels(view, Hash(seed, batch)), result);
    return result;
  };
  tbb::parallel_pipeline(
      size_t{2} * tbb::this_task_arena::max_concurrency(),
      tbb::make_filter<void, uint32_t>(tbb::filter_mode::serial_in_order, hand_out) &
          tbb::make_filter<uint32_t, Result>(tbb::filter_mode::parallel, run) &
          tbb::make_filter<Result, void>(tbb::filter_mode::serial_in_order, add));
}

}  // namespace residua
