// A batch of first hits, and how densely the keys sample each. Both halves of a plate start from
// here, which is what makes their shares add up to one.
#pragma once

#include "core/render/simd/camera.h"
#include "core/render/simd/kernel.h"
#include "core/residual/sharing/sharing.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Every view goes over the batch, so it is small enough to stay in the cache meanwhile.
inline constexpr int kSharedBatch = 256;
inline constexpr int kSharedPackets = kSharedBatch / kLanes;

// What the steps cost, in a path's rays with their shading. Measured on the interiors.
inline constexpr float kProjectionCost = 0.02F;
inline constexpr float kVisibilityCost = 0.2F;
inline constexpr float kBsdfCost = 0.015F;

// How a view sees a packet of points. Unless told, std::vector would not align its lanes.
struct alignas(64) Sight {
  Vec3 wo;
  Vec2 film;
  Float density;  // W: of one pixel's rays, per area of the surface. Zero where it does not see.
};

using Sights = std::array<Sight, kSharedPackets>;

struct FirstHitPacket {
  Surface surface;
  Sampler sampler;
  Uint seed;      // One for all views, so that they agree on what alpha lets through.
  Mask shared;    // It is shareable, and some key sees it.
  Float density;  // The sum of the keys'.
  Float densest;  // The largest of them.
};

class SharedFirstHits {
 public:
  // Casts at most kSharedBatch rays. Their paths' slots count up from `first_slot`.
  void Find(const Sharing& sharing, const View& from, std::span<const PixelSample> samples,
            uint32_t first_slot);

  // At the hits that are shared.
  void Look(const View& view, Sights& sights);

  int packets() const { return (paths_.rays.count + kLanes - 1) / kLanes; }
  FirstHitPacket& packet(int index) { return packets_[index]; }
  const Sights& sights_of_key(size_t key) const { return keys_[key]; }
  const Paths& paths() const { return paths_; }
  const Hits& hits() const { return hits_; }
  // Of Find and Look, since it was last asked.
  double TakeCost() { return std::exchange(cost_, 0); }

 private:
  void LoadPackets();
  void DropClipped();
  void Queue(Mask lanes, const Ray& ray, int packet);
  // Calls `blocked(packet, lane)` for those of the queued rays that are.
  template <typename Blocked>
  void Cast(const Blocked& blocked);

  const Sharing* sharing_ = nullptr;
  Paths paths_;
  Hits hits_;
  std::array<FirstHitPacket, kSharedPackets> packets_;
  std::vector<Sights> keys_;
  Rays rays_;
  Column<uint32_t> hit_of_ray_;
  double cost_ = 0;
};

// The pdf of a direction from a packet's points, over the keys whose rays may have found them:
//   p(w) = sum_m W_m p_m(w) / sum_m W_m
class KeyMixture {
 public:
  void SetUp(SharedFirstHits& hits, size_t keys, int packet);
  Float Pdf(const Vec3& wi) const;
  size_t size() const { return count_; }

 private:
  struct Key {
    Key() {}  // NOLINT(modernize-use-equals-default): SetUp makes the BSDF.
    union {
      Bsdf bsdf;
    };
    Float share;
  };

  std::array<Key, kMostKeys> keys_;
  size_t count_ = 0;
};

// A key's direction is trusted in full until its pdf is this many times below the view's own.
inline constexpr float kTrustedPdfRatio = 3;

// The share of a view's light from one direction that is left to the keys:
//   a = min(1, kTrustedPdfRatio (max_m W_m / W_k) p(w) / p_k(w))
// `trust` is all before the pdfs.
HWY_INLINE Float TrustOf(const FirstHitPacket& packet, Float density) {
  return kTrustedPdfRatio * packet.densest / density;
}
HWY_INLINE Float SharedShare(Float trust, Float keys_pdf, Float own_pdf) {
  return OrZero(keys_pdf > 0.0F, Min(trust * keys_pdf / own_pdf, 1.0F));
}

// The numbers of one of the `bounces` paths that go on from a hit. Together they are a run of the
// pixel's lattice.
HWY_INLINE Sampler SamplerOfBounce(const Sampler& hit, Uint bounces, uint32_t bounce) {
  return Sampler::For(hit.sequence, ReverseBits(hit.reversed_sample) * bounces + bounce);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
