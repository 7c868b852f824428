#include "core/render/simd/guiding/guided_vertex.h"

#include "core/render/guiding/constants.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

HWY_INLINE Float Rms(const Vec3& color) { return Sqrt(Dot(color, color) * (1.0F / 3)); }

// Never zero, at which no sample would survive.
HWY_INLINE Float ImportanceOf(Float pixel, const PathGuide& guide) {
  return 1.0F / Sqrt(Min(Square(pixel) + guide.darkness, 1e30F));
}

HWY_INLINE Float SampleCount(Float wanted) {
  return ToFloat(Truncate(Clamp(wanted + 0.5F, 1.0F, guiding::kMostSplits)));
}

// Each split follows a lattice of its own across the pixel's samples. Its shifts must not be
// those of FurtherPair, which the path may have used already.
HWY_INLINE Sampler SamplerOfSplit(const Path& path, uint32_t number) {
  if (number == 0) return path.sampler;
  return {Mix(path.sampler.Seed(path.depth, Purpose::kShadow) + number),
          path.sampler.reversed_sample};
}

}  // namespace

GuidedVertex::GuidedVertex(const World& world, const Surface& surface, const Bsdf& bsdf, Path& path,
                           TrainingLog* log)
    : world_(world),
      surface_(surface),
      bsdf_(bsdf),
      path_(path),
      log_(log),
      found_(FindRegions(world.guide->tree, surface.position, surface.normal)) {
  const PathGuide& guide = *world.guide;
  const PerLane<uint32_t> indices = Spill(found_.index);
  for (int lane = 0; lane < kLanes; ++lane) {
    regions_[lane] = &guide.regions[indices[lane]].light_splits;
  }
  const Float reflected = Rms(path.throughput * (surface.color + Grey(guiding::kHighlightAlbedo)));
  const Mask connectable = bsdf.connectable();
  if (const Mask first = connectable & InView(path.ray) & (path.importance == 0.0F); Any(first)) {
    const Float radiance = GatherFour(regions_, offsetof(RegionGuide, radiance) / sizeof(float))[0];
    path.importance = Select(first, ImportanceOf(reflected * radiance, guide), path.importance);
  }
  path.importance =
      Select(connectable & (path.importance == 0.0F), guide.typical_importance, path.importance);
  weight_ = OrZero(connectable, reflected * path.importance);
  const auto [light_splits, bounce_splits, shadow_survival, bounce_survival] =
      GatherFour(regions_, 0);
  light_samples_ = SampleCount(weight_ * light_splits);
  bounces_ = SampleCount(weight_ * bounce_splits);
  shadow_survival_ = shadow_survival;
  bounce_survival_ = bounce_survival;
}

Bits2 GuidedVertex::LightBits(const Sampler& sampler, WarpResult& warp) const {
  const Bits2 bits = sampler.PairBits(path_.depth, Purpose::kLight);
  if (!world_.warps_lights) return bits;
  return WarpLight(regions_, world_.light_rows, {ToUnit(bits.x), ToUnit(bits.y)}, warp);
}

BsdfSample GuidedVertex::SampleBsdf(const Sampler& sampler, WarpResult& warp) const {
  CosineWarp cosine{regions_, found_.tangent, WarpResult::None()};
  const BsdfSample sample = bsdf_.Sample(sampler.Pair(path_.depth, Purpose::kBsdf), &cosine);
  warp = cosine.result;
  return sample;
}

NextEvent GuidedVertex::AimAtLight(Mask lanes, uint32_t number, Uint object, Uint& slot) const {
  const Sampler sampler = SamplerOfSplit(path_, number);
  WarpResult warp = WarpResult::None();
  const Bits2 bits = LightBits(sampler, warp);
  const Uint noise = sampler.Noise(path_.depth, Purpose::kShadow);
  NextEvent event = SampleNextEvent(world_, lanes, object, surface_, bsdf_, bits, noise);
  event.light *= path_.throughput / light_samples_;

  const Float unshadowed = Rms(event.light) * path_.importance;
  const Float survival = Min(unshadowed * shadow_survival_, 1.0F);
  event.lanes &= ToUnit(Mix(noise ^ 0x5bd1e995U)) < survival;
  const Float scale = 1.0F / (warp.pdf * survival);
  event.light *= scale;
  if (log_ != nullptr) [[unlikely]] {
    event.lanes &= Log(lanes, LoggedSample::kLight, warp, OrZero(event.lanes, survival),
                       unshadowed * scale, slot);
  }
  return event;
}

Mask GuidedVertex::Scatter(Mask lanes, uint32_t number, Path& onward) const {
  onward = path_;
  onward.sampler = SamplerOfSplit(path_, number);
  WarpResult warp = WarpResult::None();
  const BsdfSample sample = SampleBsdf(onward.sampler, warp);
  onward.throughput *= sample.weight / bounces_;

  // The warp's pdf is left out: a direction that it favours has that much more light to find.
  const Float worth = Rms(onward.throughput) * path_.importance * bounce_survival_;
  const Mask spared = (sample.pdf == 0.0F) | !bsdf_.connectable();
  const Float survival = Select(spared, 1.0F, Min(worth, 1.0F));
  Mask survives = lanes & sample.valid & PlayRoulette(survival, onward);
  onward.throughput = onward.throughput / warp.pdf;
  if (log_ != nullptr) [[unlikely]] {
    const Mask logged = lanes & bsdf_.connectable();
    survives &= (!logged) | Log(logged, LoggedSample::kBounce, warp, OrZero(survives, survival),
                                0.0F, onward.slot);
  }
  TakeRay(surface_, bsdf_, sample, onward);
  return survives;
}

Mask GuidedVertex::Log(Mask lanes, LoggedSample::Kind kind, const WarpResult& warp, Float survival,
                       Float unshadowed, Uint& slot) const {
  std::vector<LoggedSample>& samples = log_->samples;
  if (samples.size() + kLanes > log_->tallies.size()) return Mask(false);
  PerLane<uint32_t> slots = Spill(path_.slot);
  const PerLane<uint32_t> regions = Spill(found_.index);
  const PerLane<uint32_t> bins = Spill(warp.bin);
  const PerLane<float> importances = Spill(path_.importance);
  const Float share = 1.0F / (kind == LoggedSample::kLight ? light_samples_ : bounces_);
  const PerLane<float> shares = Spill(share);
  const PerLane<float> weights = Spill(weight_ * share);
  const PerLane<float> pdfs = Spill(warp.pdf);
  const PerLane<float> survivals = Spill(survival);
  const PerLane<float> lights = Spill(unshadowed);
  for (const int lane : LanesOf(lanes)) {
    samples.push_back({slots[lane], static_cast<uint16_t>(regions[lane]), kind,
                       static_cast<uint8_t>(bins[lane]), importances[lane], weights[lane],
                       shares[lane], pdfs[lane], survivals[lane], lights[lane]});
    slots[lane] = samples.size() - 1;
  }
  slot = Load(slots);
  return lanes;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
