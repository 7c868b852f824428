#include "core/residual/coverage_pilot.h"

#include <tbb/parallel_for.h>

#include "core/render/denormals.h"
#include "core/render/dispatch.h"
#include "core/render/hash.h"

namespace residua {

RESIDUA_DECLARE_FOR_TARGETS(void FindFirstHits(const World& world, const View& view,
                                               std::span<const PixelSample> samples,
                                               std::span<FirstHit> found))

namespace {

constexpr uint32_t kPilotRaysInPixel = 16;
constexpr uint32_t kCoverageStream = 0xc0de;  // No run of a layer has this number.

}  // namespace

std::vector<FirstHit> FirstHitsOf(const World& world, const View& view,
                                  std::span<const PixelSample> samples) {
  std::vector<FirstHit> hits(samples.size());
  RESIDUA_BEST_BUILD(FindFirstHits)(world, view, samples, hits);
  return hits;
}

CoveragePilot::CoveragePilot(int width, int height, int first, int end)
    : width_(width),
      first_(std::max(first - 1, 0)),
      end_(std::min(end + 1, height)),
      seen_(static_cast<size_t>(width) * (end_ - first_)) {}

uint64_t CoveragePilot::Trace(const World& world, const View& view, const Slice& slice,
                              uint32_t seed) {
  tbb::parallel_for(first_, end_, [&](int y) {
    const FlushDenormals flush;
    std::vector<PixelSample> samples;
    for (int x = 0; x < width_; ++x) {
      const uint32_t sequence = Hash(Hash(seed, kCoverageStream), (y << 16) | x);
      for (auto [index, end] = slice.ShareOf(kPilotRaysInPixel, Mix(sequence)); index < end;
           ++index) {
        samples.push_back({static_cast<uint16_t>(x), static_cast<uint16_t>(y), sequence, index});
      }
    }
    const std::vector<FirstHit> hits = FirstHitsOf(world, view, samples);
    for (size_t i = 0; i < hits.size(); ++i) {
      seen_[static_cast<size_t>(y - first_) * width_ + samples[i].x] |=
          hits[i].object != kNoObject ? kSurface : kBackground;
    }
  });
  return seen_.size() * kPilotRaysInPixel / slice.count;
}

uint8_t CoveragePilot::Around(int x, int y) const {
  uint8_t seen = 0;
  for (int row = std::max(y - 1, first_); row < std::min(y + 2, end_); ++row) {
    for (int column = std::max(x - 1, 0); column < std::min(x + 2, width_); ++column) {
      seen |= seen_[static_cast<size_t>(row - first_) * width_ + column];
    }
  }
  return seen;
}

}  // namespace residua
