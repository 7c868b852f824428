// The path tracer: it follows a batch of paths through one state, a bounce at a time.
#pragma once

#include "core/render/cards.h"
#include "core/render/simd/guiding/path_stack.h"
#include "core/render/simd/subsurface.h"
#include "core/render/simd/volume_scattering.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Adds the light of the lamps that the rays pass on the way to their hits.
void AddLamps(const World& world, const Path& path, const Hit& hit, Mask lanes,
              const TallyTarget& target);

// Empties the queue.
void AddUnshadowed(const World& world, ShadowQueue& shadows, std::span<Tally> tallies);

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
  // Whether the rays have met surfaces, or have come out of them after a random walk.
  enum class Side : uint8_t { kOutside, kWithin };
  void Shade(const World& world, Paths& paths, const Hits& hits, const TallyTarget& target,
             Side from = Side::kOutside);
  // The light samples and bounces of a packet of vertices, where the world has a guide.
  void ShadeGuided(const World& world, Mask scatters, Uint object, const Surface& surface,
                   const Bsdf& bsdf, Path& path, Paths& paths, const TallyTarget& target);

  Paths paths_;
  Hits hits_;
  Paths to_cards_;
  Hits on_cards_;
  std::vector<CardHit> cards_;
  PickedTexels texels_;
  ShadowQueue shadows_;
  PathStack splits_;
  // Each is made when a world first needs it.
  std::unique_ptr<VolumeScattering> volumes_;
  std::unique_ptr<SubsurfaceWalks> walks_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
