// Cutting a pass into chunks, the pieces that threads trace. The cuts depend on the pass alone.
#pragma once

#include <vector>

#include "core/residual/estimator.h"

namespace residua {

// Pixels in the order of rows, or the paths of a splatting technique.
struct Chunk {
  int technique = 0;
  uint64_t begin = 0;
  uint64_t end = 0;
};

// Pixels, from the first up to but not including the last.
struct PixelBox {
  int left = 0, top = 0, right = 0, bottom = 0;
};

// The pixels in which a technique that starts at the camera can find anything.
PixelBox PixelsOf(const Subject& subject, int technique);

// `task_rays` is what each of the pass's tasks is expected to cost.
std::vector<Chunk> CutIntoChunks(const Subject& subject, uint64_t task_rays);

}  // namespace residua
