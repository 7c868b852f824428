// Which pixels a state covers wholly, in part or not at all, for a transparent background.
//
// Its rays are thrown away, so no sample decides what becomes of itself.
#pragma once

#include <vector>

#include "core/render/first_hit.h"
#include "core/render/tally.h"
#include "core/render/world.h"
#include "core/residual/slices.h"

namespace residua {

// What the camera's ray of each sample sees.
std::vector<FirstHit> FirstHitsOf(const World& world, const View& view,
                                  std::span<const PixelSample> samples);

class CoveragePilot {
 public:
  // For the rows from `first` up to `end`.
  CoveragePilot(int width, int height, int first, int end);

  // Adds what a state shows in one slice of the shutter. Returns the cost in rays.
  uint64_t Trace(const World& world, const View& view, const Slice& slice, uint32_t seed);

  // A few rays would miss a corner that an edge cuts off, so a pixel's neighbours count too.
  bool SawSurface(int x, int y) const { return (Around(x, y) & kSurface) != 0; }
  bool SawBackground(int x, int y) const { return (Around(x, y) & kBackground) != 0; }

 private:
  enum Seen : uint8_t { kSurface = 1, kBackground = 2 };

  uint8_t Around(int x, int y) const;

  int width_, first_, end_;  // With a row more on either side.
  std::vector<uint8_t> seen_;
};

}  // namespace residua
