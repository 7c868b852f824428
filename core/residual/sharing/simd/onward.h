// What goes on from a batch of first hits. It is gathered into full batches for the kernel.
#pragma once

#include "core/render/simd/guiding/guided_vertex.h"
#include "core/render/simd/kernel.h"
#include "core/render/simd/light_rules.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class OnwardPaths {
 public:
  // Both must last until Finish.
  void Start(const World& world, std::span<Tally> tallies) {
    world_ = &world;
    tallies_ = tallies;
  }

  // Camera rays with their hits, which the kernel shades itself.
  HWY_INLINE void AddWhole(Mask lanes, const Path& path, const Hit& hit) {
    if (whole_.rays.count + kLanes > kBatchSize) kernel_.Resume(*world_, whole_, hits_, {tallies_});
    const Appender appender(lanes, whole_.rays.count);
    Put(appender, path, whole_);
    Put(appender, hit, hits_);
  }

  // Sends a camera's path on from `object` by a sample of its BSDF, which a guide may have warped.
  HWY_INLINE void AddBounce(Mask lanes, Uint object, const Surface& surface, const Bsdf& bsdf,
                            const BsdfSample& sample, Float warp_pdf, Path path) {
    if (!Any(lanes)) return;
    if (bounced_.rays.count + kLanes > kBatchSize) TraceBounced();
    lanes &= Follow(surface, bsdf, sample, path);
    path.throughput = path.throughput / warp_pdf;
    if (world_->has_rules) NoteReceiver(object, path.ray);
    Put(Appender(lanes, bounced_.rays.count), path, bounced_);
  }

  HWY_INLINE void AddShadowRay(Mask lanes, const Ray& ray, const Vec3& light, Uint slot) {
    if (shadows_.rays.count + kLanes > kBatchSize) AddUnshadowed(*world_, shadows_, tallies_);
    shadows_.Add(lanes, ray, light, slot);
  }

  void Finish() {
    AddUnshadowed(*world_, shadows_, tallies_);
    kernel_.Resume(*world_, whole_, hits_, {tallies_});
    TraceBounced();
  }

 private:
  void TraceBounced() { kernel_.Trace(*world_, bounced_, Coherence::kScattered, {tallies_}); }

  const World* world_ = nullptr;
  std::span<Tally> tallies_;
  Kernel kernel_{};
  Paths whole_;
  Hits hits_;
  Paths bounced_;
  ShadowQueue shadows_;
};

// A light sample at a first hit.
struct FirstLight {
  // Unshadowed, with its weight against directions that have this pdf.
  HWY_INLINE Vec3 Estimate(const World& world, const Surface& surface, const Vec3& value,
                           Float pdf) const {
    return NextEventEstimate(world, surface, {value / warp_pdf, OrZero(has_rival, pdf)}, sample,
                             InView(ray));
  }

  LightSample sample;
  Float warp_pdf;
  Ray ray;
  Mask valid;
  Mask has_rival;
};

// Draws the samples of a packet's first hits, by the world's guide if it has one. A warp only
// divides what is found, so the pdfs that weigh the views against one another stay the BSDF's.
class FirstVertex {
 public:
  // All must outlive it. It reads the path's sampler at each call.
  HWY_INLINE FirstVertex(const World& world, const Surface& surface, const Bsdf& bsdf, Path& path)
      : world_(world), surface_(surface), bsdf_(bsdf), path_(path) {
    if (world.guide != nullptr) new (&guided_) GuidedVertex(world, surface, bsdf, path, nullptr);
  }

  // None of the scene's rules tells lobes apart, so each passes all of the light or none.
  HWY_INLINE FirstLight AimAtLight(Mask lanes, Uint object) const {
    WarpResult warp = WarpResult::None();
    const Bits2 bits = world_.guide != nullptr ? guided_.LightBits(path_.sampler, warp)
                                               : path_.sampler.PairBits(0U, Purpose::kLight);
    const Uint noise = path_.sampler.Noise(0U, Purpose::kShadow);
    const LightSample sample = SampleLight(world_, surface_.position, bits, noise);
    Ray ray = NextEventRay(surface_, bsdf_, sample, noise);
    BsdfValue passed{Grey(1.0F), 1.0F};
    if (world_.has_rules) ApplyRules(world_, lanes, object, surface_, bsdf_, sample, passed, ray);
    return {sample, warp.pdf, ray, lanes & sample.valid & Carries(passed.value), passed.pdf > 0.0F};
  }

  HWY_INLINE BsdfSample SampleBsdf(Float& warp_pdf) const {
    WarpResult warp = WarpResult::None();
    const BsdfSample sample = world_.guide != nullptr
                                  ? guided_.SampleBsdf(path_.sampler, warp)
                                  : bsdf_.Sample(path_.sampler.Pair(0U, Purpose::kBsdf));
    warp_pdf = warp.pdf;
    return sample;
  }

 private:
  const World& world_;
  const Surface& surface_;
  const Bsdf& bsdf_;
  const Path& path_;
  union {
    GuidedVertex guided_;
  };
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
