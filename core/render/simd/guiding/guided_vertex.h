// What the guide has a packet of vertices do: how many samples to take, where, and which to drop.
#pragma once

#include "core/render/guiding/training_log.h"
#include "core/render/simd/guiding/regions.h"
#include "core/render/simd/guiding/warping.h"
#include "core/render/simd/paths.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class GuidedVertex {
 public:
  // The world must have a guide. It sets the path's importance where this is the first vertex that
  // a light can be aimed at. With a `log`, each sample gets a slot of its own there.
  GuidedVertex(const World& world, const Surface& surface, const Bsdf& bsdf, Path& path,
               TrainingLog* log);

  // How many of each a lane takes: at least one.
  Float light_samples() const { return light_samples_; }
  Float bounces() const { return bounces_; }

  // The light sample of that number, after roulette.
  NextEvent AimAtLight(Mask lanes, uint32_t number, Uint object, Uint& slot) const;

  // The bounce of that number. Returns the lanes that survive.
  Mask Scatter(Mask lanes, uint32_t number, Path& onward) const;

  // The warps alone. What is found by their numbers must be divided by `warp.pdf`.
  Bits2 LightBits(const Sampler& sampler, WarpResult& warp) const;
  BsdfSample SampleBsdf(const Sampler& sampler, WarpResult& warp) const;

 private:
  // Returns the lanes for which there was room.
  Mask Log(Mask lanes, LoggedSample::Kind kind, const WarpResult& warp, Float survival,
           Float unshadowed, Uint& slot) const;

  const World& world_;
  const Surface& surface_;
  const Bsdf& bsdf_;
  const Path& path_;
  TrainingLog* log_;
  FoundRegions found_;
  Addresses regions_;
  Float weight_;
  Float light_samples_, bounces_;
  Float shadow_survival_, bounce_survival_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
