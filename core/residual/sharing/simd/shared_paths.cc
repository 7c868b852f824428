// The shared half of a plate. With h rays in each pixel of each key, a first hit x adds to view k
//   W_k / (h sum_m W_m)  times the mean over its bounces of  a f_k(w) L(w) / p(w),
// and the same for its light samples. p is the KeyMixture, and a the SharedShare.

#include "core/residual/sharing/simd/first_hits.h"
#include "core/residual/sharing/simd/onward.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Light that reaches each of a packet's points from one direction, over the pdf of finding it.
struct Arrival {
  PerLane3 direction;
  PerLane3 light;
  PerLane<float> keys_pdf;
};

class SharedPathsImpl : public SharedPaths {
 public:
  double Trace(const Sharing& sharing, size_t key, std::span<const PixelSample> samples,
               std::span<const float> scales, std::span<std::vector<SharedSplat>> splats) override {
    sharing_ = &sharing;
    cost_ = 0;
    for (std::vector<SharedSplat>& of_view : splats) of_view.reserve(samples.size());
    for (size_t first = 0; first < samples.size(); first += kSharedBatch) {
      const size_t count = std::min<size_t>(kSharedBatch, samples.size() - first);
      hits_.Find(sharing, sharing.keys[key], samples.subspan(first, count), 0);
      CountBounces(key, scales.subspan(first, count));
      onward_.Start(*sharing.world, tallies_);
      for (int p = 0; p < hits_.packets(); ++p) {
        if (spans_[p].most_bounces > 0) sharing.one_point ? SendWhole(p) : SendOn(p);
      }
      onward_.Finish();
      for (const Tally& tally : tallies_) cost_ += tally.rays;
      for (int p = 0; p < hits_.packets(); ++p) sharing.one_point ? SumWhole(p) : Collect(p);
      for (size_t view = 0; view < splats.size(); ++view)
        Splat(sharing.views[view], first, splats[view]);
    }
    return cost_ + hits_.TakeCost();
  }

 private:
  // A packet's arrivals. Each has a tally for each lane.
  struct Span {
    Uint bounces;
    Vec3 whole;  // With one point: the light toward it.
    uint32_t most_bounces;
    uint32_t first;
    uint32_t count;
  };

  // Where few keys see a point it gets more bounces, so that paths are as dense there as elsewhere.
  void CountBounces(size_t key, std::span<const float> scales) {
    const auto in_all = static_cast<float>(sharing_->bounces * sharing_->keys.size());
    uint32_t arrivals = 0;
    for (int p = 0; p < hits_.packets(); ++p) {
      FirstHitPacket& packet = hits_.packet(p);
      // Rounding may hide a hit from the key that found it. The mixture does not count on it then.
      packet.shared &= hits_.sights_of_key(key)[p].density > 0.0F;
      Span& span = spans_[p];
      PerLane<float> scale{};
      for (const int lane : LanesOf(packet.shared)) scale[lane] = scales[p * kLanes + lane];
      const Float wanted = in_all * Load(scale) * packet.densest / packet.density;
      span.bounces = Truncate(OrZero(packet.shared, Max(wanted + 0.5F, 1.0F)));
      span.most_bounces = std::ranges::max(Spill(span.bounces));
      span.first = arrivals;
      span.count = span.most_bounces * (sharing_->one_point ? 1 : 2);
      arrivals += span.count;
    }
    arrivals_.resize(arrivals);
    tallies_.assign(size_t{arrivals} * kLanes, {});
  }

  void SendWhole(int p) {
    const Span& span = spans_[p];
    Path path = LoadPath(hits_.paths(), p * kLanes);
    for (uint32_t b = 0; b < span.most_bounces; ++b) {
      path.sampler = SamplerOfBounce(hits_.packet(p).sampler, span.bounces, b);
      path.slot = LaneNumbers((span.first + b) * kLanes);
      onward_.AddWhole(Uint(b) < span.bounces, path, LoadHit(hits_.hits(), p * kLanes));
    }
  }

  void SumWhole(int p) {
    Span& span = spans_[p];
    PerLane3 sums{};
    for (uint32_t i = span.first * kLanes; i < (span.first + span.count) * kLanes; ++i) {
      const int lane = static_cast<int>(i % kLanes);
      sums.Set(lane, sums.Get(lane) + tallies_[i].light);
    }
    span.whole = Load(sums);
  }

  // Until Collect, an arrival's light is what its tally must be multiplied by.
  void SendOn(int p) {
    // Roulette goes by the key's own weight, but another view may need a colour that it lacks.
    constexpr float kLeastColor = 0.125F;
    const World& world = *sharing_->world;
    const Span& span = spans_[p];
    const Surface& surface = hits_.packet(p).surface;
    const Uint object = Load(&hits_.hits().object[static_cast<size_t>(p) * kLanes]);
    Path path = LoadPath(hits_.paths(), p * kLanes);
    const Bsdf bsdf(surface, -path.ray.direction, Mask(true));
    const FirstVertex vertex(world, surface, bsdf, path);
    mixture_.SetUp(hits_, sharing_->keys.size(), p);
    for (uint32_t b = 0; b < span.most_bounces; ++b) {
      const Mask lanes = Uint(b) < span.bounces;
      const uint32_t place = span.first + 2 * b;
      path.sampler = SamplerOfBounce(hits_.packet(p).sampler, span.bounces, b);

      const FirstLight light = vertex.AimAtLight(lanes, object);
      const Float light_pdf = mixture_.Pdf(light.sample.direction);
      onward_.AddShadowRay(light.valid & (light_pdf > 0.0F), light.ray,
                           light.Estimate(world, surface, Grey(1.0F), light_pdf),
                           LaneNumbers(place * kLanes));
      arrivals_[place] = {Spill(light.sample.direction), Spill(Grey(1.0F)), Spill(light_pdf)};

      Float warp_pdf;
      BsdfSample sample = vertex.SampleBsdf(warp_pdf);
      const Mask wide = lanes & sample.valid & (sample.pdf > 0.0F);
      sample.pdf = mixture_.Pdf(sample.direction);
      sample.weight = Max(sample.weight, Grey(kLeastColor * Largest(sample.weight)));
      path.slot = LaneNumbers((place + 1) * kLanes);
      onward_.AddBounce(wide & (sample.pdf > 0.0F), object, surface, bsdf, sample, warp_pdf, path);
      const Vec3 scale = sample.weight * sample.pdf;
      arrivals_[place + 1] = {Spill(sample.direction),
                              Spill(Vec3{1.0F / scale.x, 1.0F / scale.y, 1.0F / scale.z}),
                              Spill(sample.pdf)};
    }
    cost_ += kBsdfCost * static_cast<float>(mixture_.size() * span.count * kLanes);
  }

  // Closes the gaps that shadows and dead ends have left in each lane, since every view goes over
  // what remains.
  void Collect(int p) {
    Span& span = spans_[p];
    uint32_t longest = 0;
    for (int lane = 0; lane < kLanes; ++lane) {
      uint32_t kept = span.first;
      for (uint32_t i = span.first; i < span.first + span.count; ++i) {
        const glm::vec3 found = tallies_[i * kLanes + lane].light;
        const float keys_pdf = std::exchange(arrivals_[i].keys_pdf[lane], 0);
        if (found == glm::vec3(0)) continue;
        Arrival& to = arrivals_[kept++];
        to.direction.Set(lane, arrivals_[i].direction.Get(lane));
        to.light.Set(lane, found * arrivals_[i].light.Get(lane));
        to.keys_pdf[lane] = keys_pdf;
      }
      longest = std::max(longest, kept - span.first);
    }
    span.count = longest;
  }

  Vec3 LightToward(int p, const Sight& sight) {
    const Span& span = spans_[p];
    if (sharing_->one_point) return span.whole;
    const Bsdf bsdf(hits_.packet(p).surface, sight.wo, Mask(true));
    const Float trust = TrustOf(hits_.packet(p), sight.density);
    Vec3 sum = Grey(0.0F);
    for (const Arrival& arrival : std::span(arrivals_).subspan(span.first, span.count)) {
      const BsdfValue own = bsdf.Evaluate(Load(arrival.direction));
      const Float share = SharedShare(trust, Load(arrival.keys_pdf), own.pdf);
      sum += OrZero(share > 0.0F, own.value * Load(arrival.light) * share);
    }
    cost_ += kBsdfCost * static_cast<float>((span.count + 1) * kLanes);
    return sum;
  }

  void Splat(const View& view, size_t first, std::vector<SharedSplat>& splats) {
    hits_.Look(view, sights_);
    for (int p = 0; p < hits_.packets(); ++p) {
      const Sight& sight = sights_[p];
      const Mask sees = sight.density > 0.0F;
      if (!Any(sees)) continue;
      const FirstHitPacket& packet = hits_.packet(p);
      // The film's numbers of the first level chose the hit, so they cannot choose its pixel.
      Pixel pixel;
      const Float filter = ChoosePixel(view, sight.film, packet.sampler, 1U, pixel);
      const PerLane<float> weights = Spill(filter * sight.density / packet.density);
      const PerLane3 lights =
          Spill(LightToward(p, sight) * (view.exposure / ToFloat(spans_[p].bounces)));
      const PerLane<uint32_t> x = Spill(pixel.x);
      const PerLane<uint32_t> y = Spill(pixel.y);
      for (const int lane : LanesOf(sees & (filter > 0.0F))) {
        splats.push_back({static_cast<uint32_t>(first) + p * kLanes + lane,
                          static_cast<uint16_t>(x[lane]), static_cast<uint16_t>(y[lane]),
                          weights[lane], lights.Get(lane)});
      }
    }
  }

  const Sharing* sharing_ = nullptr;
  SharedFirstHits hits_;
  KeyMixture mixture_;
  OnwardPaths onward_;
  std::array<Span, kSharedPackets> spans_;
  std::vector<Arrival> arrivals_;
  std::vector<Tally> tallies_;
  Sights sights_;
  double cost_ = 0;
};

}  // namespace

std::unique_ptr<SharedPaths> MakeSharedPaths() { return std::make_unique<SharedPathsImpl>(); }

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
