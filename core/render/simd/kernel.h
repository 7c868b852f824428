// The path tracer: it follows a batch of paths through one state, a bounce at a time.
#pragma once

#include "core/render/cards.h"
#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Where light goes. A path with more than `last_plain_depth` scattering vertices adds to a later
// tally than its own: one further for each.
struct TallyTarget {
  std::span<Tally> tallies;
  uint32_t last_plain_depth = 1U << 30;
};

// It holds one thread's working memory.
class Kernel {
 public:
  // Adds the light that comes back along each path's ray, times its throughput, to its tally.
  // The paths are used up.
  void Trace(const World& world, Paths& paths, Coherence coherence, const TallyTarget& target);

  // The same, where the rays' hits are known. They are used up too.
  void Resume(const World& world, Paths& paths, Hits& hits, const TallyTarget& target);

  // Plain path tracing: puts each sample's light, exposed, in the empty tally of the same index.
  void TraceFromCamera(const World& world, const View& view, std::span<const PixelSample> samples,
                       std::span<Tally> tallies);

 private:
  // Finds the hits of the camera's rays behind all cards, and adds the cards' own light.
  void BlendCards(const World& world, const TallyTarget& target);
  void Shade(const World& world, Paths& paths, const Hits& hits, const TallyTarget& target);
  void AddUnshadowed(const World& world, std::span<Tally> tallies);

  Paths paths_;
  Hits hits_;
  Paths to_cards_;
  Hits on_cards_;
  std::vector<CardHit> cards_;
  PickedTexels texels_;
  Rays shadow_rays_;
  Column3 shadow_light_;
  Column<uint32_t> shadow_slot_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
