#include "core/residual/sharing/simd/unshared.h"

#include "core/residual/sharing/simd/first_hits.h"
#include "core/residual/sharing/simd/onward.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Most directions from a shared hit are the keys', and cost nothing more. So several are tried for
// the price of one look at the keys.
constexpr uint32_t kOwnBounces = 4;

class UnsharedEstimator : public Estimator {
 public:
  explicit UnsharedEstimator(const Subject& subject)
      : sharing_(*subject.sharing), view_(subject.view) {}

  void TraceFromCamera(int /*technique*/, std::span<const PixelSample> samples,
                       std::span<Tally> tallies) override {
    onward_.Start(*sharing_.world, tallies);
    shared_.clear();
    sharp_.clear();
    for (size_t first = 0; first < samples.size(); first += kSharedBatch) {
      const size_t count = std::min<size_t>(kSharedBatch, samples.size() - first);
      hits_.Find(sharing_, view_, samples.subspan(first, count), first);
      for (int p = 0; p < hits_.packets(); ++p) TracePacket(p, first, tallies);
      const auto each = static_cast<float>(hits_.TakeCost() / static_cast<double>(count));
      for (Tally& tally : tallies.subspan(first, count)) tally.rays += each;
    }
    onward_.Finish();
    if (!sharing_.one_point) {
      for (const size_t i : shared_) tallies[i].light /= float{kOwnBounces};
    }
    Expose(view_, tallies);
  }

  std::span<const size_t> shared_samples() const override { return shared_; }
  std::span<const size_t> sharp_samples() const override { return sharp_; }

 private:
  void TracePacket(int p, size_t first, std::span<Tally> tallies) {
    const World& world = *sharing_.world;
    const int at = p * kLanes;
    const Mask shared = hits_.packet(p).shared;
    const Path path = LoadPath(hits_.paths(), at);
    const Hit hit = LoadHit(hits_.hits(), at);
    onward_.AddWhole(Within(at, hits_.paths().rays.count) & !shared, path, hit);
    for (const int lane : LanesOf(shared)) shared_.push_back(first + at + lane);
    if (sharing_.one_point || !Any(shared)) return;
    if (world.lights.have_size) {
      Path for_all = path;
      for_all.throughput = Grey(float{kOwnBounces});
      AddLamps(world, for_all, hit, shared, {tallies});
    }
    const Mask sharp = shared & (SendOn(p, path, hit) > kOwnBounces - 1.5F);
    for (const int lane : LanesOf(sharp)) sharp_.push_back(first + at + lane);
    const float cost = kBsdfCost * static_cast<float>((mixture_.size() + 4) * 2 * kOwnBounces);
    for (const int lane : LanesOf(shared)) tallies[first + at + lane].rays += cost;
  }

  // Returns the sum over the bounces of their shares that are not the keys'.
  Float SendOn(int p, Path path, const Hit& hit) {
    const World& world = *sharing_.world;
    const FirstHitPacket& packet = hits_.packet(p);
    const Surface& surface = packet.surface;
    const Vec3 wo = -path.ray.direction;
    const Bsdf bsdf(surface, wo, Mask(true));
    const Float trust =
        TrustOf(packet, CameraPdf(view_, wo, hit.distance) * Dot(surface.normal, wo));
    const FirstVertex vertex(world, surface, bsdf, path);
    mixture_.SetUp(hits_, sharing_.keys.size(), p);
    Float unshared = 0.0F;
    for (uint32_t b = 0; b < kOwnBounces; ++b) {
      path.sampler = SamplerOfBounce(packet.sampler, kOwnBounces, b);

      const FirstLight light = vertex.AimAtLight(packet.shared, hit.object);
      const Vec3& to_light = light.sample.direction;
      const BsdfValue own = bsdf.Evaluate(to_light);
      if (const Mask lit = light.valid & Carries(own.value); Any(lit)) {
        const Float rest = 1.0F - SharedShare(trust, mixture_.Pdf(to_light), own.pdf);
        onward_.AddShadowRay(lit, light.ray,
                             light.Estimate(world, surface, own.value * rest, own.pdf), path.slot);
      }

      Float warp_pdf;
      BsdfSample sample = vertex.SampleBsdf(warp_pdf);
      const Float rest =
          1.0F -
          OrZero(sample.pdf > 0.0F, SharedShare(trust, mixture_.Pdf(sample.direction), sample.pdf));
      sample.weight = sample.weight * rest;
      onward_.AddBounce(packet.shared & (rest > 0.0F), hit.object, surface, bsdf, sample, warp_pdf,
                        path);
      unshared += OrZero(sample.valid, rest);
    }
    return unshared;
  }

  const Sharing& sharing_;
  const View& view_;
  SharedFirstHits hits_;
  KeyMixture mixture_;
  OnwardPaths onward_;
  std::vector<size_t> shared_;  // The samples whose first hits are.
  std::vector<size_t> sharp_;
};

}  // namespace

std::unique_ptr<Estimator> MakeUnsharedEstimator(const Subject& subject) {
  return std::make_unique<UnsharedEstimator>(subject);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
