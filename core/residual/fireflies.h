// Spreading fireflies without bias. See docs/first-change.md.
//
// A firefly is a path that adds more to a pixel than the pixel's limit. Its *kin* differ from it in
// one choice alone, and each of them has the same kin. They are all traced, and those that are
// fireflies too share its place. With n_k the density of the path k, and F the kin that are,
//   each k in F adds  f_k / sum_{j in F} n_j
// since any of F would have led to it.
#pragma once

#include "core/residual/estimator.h"

namespace residua {

class FireflySpreader {
 public:
  // Both must outlive it.
  FireflySpreader(const Subject& subject, Estimator& estimator);

  // For a technique from the camera, whose kin are the same random numbers in the pixels nearby.
  // Takes the fireflies' light out of their tallies, adds the cost, and appends exposed splats.
  void SpreadSamples(int technique, std::span<const PixelSample> samples, std::span<Tally> tallies,
                     std::vector<Splat>& splats);

  // For kFromChange, whose kin are lines through the same point. `splats` are those of `paths`.
  // Returns the cost in rays.
  double SpreadLines(PathRange paths, std::vector<Splat>& splats);

 private:
  // Where on a line the bright light was found, if anywhere.
  enum class Source : uint8_t { kNone, kAtStart, kBeyond };

  bool IsFirefly(const PixelSample& sample, const Tally& tally) const;
  float AddKinOf(const PixelSample& firefly, std::vector<Splat>& splats);
  std::vector<Source> SourcesOf(std::span<const Splat> splats, size_t lines) const;
  double AddKinOf(PathRange firefly, Source source, std::vector<Splat>& splats);

  const Effort& effort_;
  const Change* change_;
  int technique_;  // The one from the camera that is spread.
  Estimator& estimator_;
};

}  // namespace residua
