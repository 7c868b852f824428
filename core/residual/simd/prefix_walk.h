// Technique 1 of `first-change`: walk the static set from the camera, and fork at the first change.
//
// Its density for a line is that of the pixel's rays at the first vertex, times that of the
// direction they leave it in (docs/first-change.md, equation 3). Later vertices are left out of the
// weights on both sides: a walk from the change crosses them with nearly the same density the other
// way.
#pragma once

#include "core/residual/simd/forks.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class PrefixWalk {
 public:
  PrefixWalk(const Change& change, const Effort& effort, Forks& forks)
      : change_(change), effort_(effort), forks_(forks) {}

  // The paths whose prefix is empty: the camera's own ray meets the change.
  void TraceSeen(std::span<const PixelSample> samples, std::span<Tally> tallies);

  // All the others.
  void Trace(std::span<const PixelSample> samples, std::span<Tally> tallies);

 private:
  void ForkSeen();
  void CastPaths(Coherence coherence, bool unveils);
  void WeighArrivals();
  void Arrive(const Surface& surface, int at, Path& path) const;
  Float PdfUpTo(Float distance, int at, Float pdf) const;
  void Step();
  void AddChange(const Path& path, int at, Mask changed, Float pdf, const Surface& surface);
  void AddUnveiledLamps(const Path& path, int at, Mask changed, Float pdf, const Aim& aim);
  Float ShareAgainstLightLines(const Path& path, Float pdf, const Aim& aim, Float crossing_distance,
                               Float light_pdf, Float light_distance) const;
  void QueueShadows(const Path& path, Mask lanes, Uint object, const Surface& surface,
                    const Bsdf& bsdf, Float pdf);
  void TraceShadows();
  void Fork(Mask lanes, const Path& path, int at, Float weight);
  void TraceForks();

  const Change& change_;
  const Effort& effort_;
  Forks& forks_;
  std::span<Tally> tallies_;

  Paths paths_{};
  Paths seen_{};
  // Before the first vertex: the pixel's paths. After it: the density of the path's line, which is
  // infinite if no other technique can make its prefix.
  Column<float> pdf_{};
  Hits still_{};
  Column3 arriving_{};  // The throughput there, in a world with panes or media.
  Crossings crossings_{};
  Column<float> to_medium_{};     // If the static set has any.
  Column<float> to_selective_{};  // In a world that has such shapes.

  Column<float> fork_weight_{};
  Column<uint32_t> fork_slot_{};

  Rays shadow_rays_{};
  Column3 shadow_light_{};
  // The camera's density for the line, over light sampling's.
  Column<float> shadow_pdf_{};
  Column<uint32_t> shadow_slot_{};
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
