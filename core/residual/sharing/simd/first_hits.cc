#include "core/residual/sharing/simd/first_hits.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

void SharedFirstHits::Queue(Mask lanes, const Ray& ray, int packet) {
  const Appender appender(lanes, rays_.count);
  Put(appender, ray, rays_);
  appender.Put(LaneNumbers(packet * kLanes), hit_of_ray_);
}

template <typename Blocked>
void SharedFirstHits::Cast(const Blocked& blocked) {
  Occlude(sharing_->world->bvhs, rays_, Coherence::kCoherent);
  for (int i = 0; i < rays_.count; ++i) {
    if (rays_.t_max[i] < 0) blocked(hit_of_ray_[i] / kLanes, hit_of_ray_[i] % kLanes);
  }
  cost_ += kVisibilityCost * static_cast<float>(std::exchange(rays_.count, 0));
}

void SharedFirstHits::Find(const Sharing& sharing, const View& from,
                           std::span<const PixelSample> samples, uint32_t first_slot) {
  sharing_ = &sharing;
  StartPaths(from, samples, first_slot, paths_);
  Intersect(sharing.world->bvhs, paths_.rays, Coherence::kCoherent, hits_);
  cost_ += 0.5 * paths_.rays.count;
  LoadPackets();
  if (sharing.one_point && sharing.near_reach > 0) DropClipped();
  keys_.resize(sharing.keys.size());
  for (size_t key = 0; key < keys_.size(); ++key) {
    Look(sharing.keys[key], keys_[key]);
    for (int p = 0; p < packets(); ++p) {
      packets_[p].density += keys_[key][p].density;
      packets_[p].densest = Max(packets_[p].densest, keys_[key][p].density);
    }
  }
  for (int p = 0; p < packets(); ++p) packets_[p].shared &= packets_[p].density > 0.0F;
}

void SharedFirstHits::LoadPackets() {
  const World& world = *sharing_->world;
  for (int p = 0; p < packets(); ++p) {
    const int at = p * kLanes;
    const Path path = LoadPath(paths_, at);
    PerLane<uint32_t> shareable{};
    for (const int lane : LanesOf(Within(at, paths_.rays.count) & LoadHit(hits_, at).found())) {
      shareable[lane] = sharing_->shareable[hits_.object[at + lane]] ? 1 : 0;
    }
    FirstHitPacket& packet = packets_[p];
    packet.shared = Load(shareable) == 1U;
    packet.sampler = path.sampler;
    packet.seed = path.ray.seed;
    packet.density = packet.densest = 0.0F;
    if (!Any(packet.shared)) continue;
    const Vec3 wo = -path.ray.direction;
    LoadSurface(world, hits_, at, packet.shared, wo, packet.surface, nullptr, path.ray.traits);
    // Within a solid, each view's ray is dimmed by its own length.
    packet.shared &= !Carries(packet.surface.AbsorptionToward(wo, Mask(true)));
  }
}

// Cameras at one point see the same along a line, unless a near plane takes something off it.
void SharedFirstHits::DropClipped() {
  const Vec3 eye = Broadcast(sharing_->keys[0].position);
  for (int p = 0; p < packets(); ++p) {
    if (!Any(packets_[p].shared)) continue;
    Queue(packets_[p].shared,
          {eye, Load(paths_.rays.direction, p * kLanes), sharing_->near_reach, packets_[p].seed,
           kInView | kFromCamera},
          p);
  }
  Cast([&](uint32_t p, uint32_t lane)
           HWY_ATTR { packets_[p].shared &= !(LaneNumbers(0) == lane); });
}

void SharedFirstHits::Look(const View& view, Sights& sights) {
  const float margin = view.filter.radius - 0.5F;
  const glm::vec2 end = glm::vec2(view.width, view.height) + margin;
  for (int p = 0; p < packets(); ++p) {
    const FirstHitPacket& packet = packets_[p];
    Sight& sight = sights[p];
    sight.density = 0.0F;
    if (!Any(packet.shared)) continue;
    // All views take the same place on their lenses, so it is a part of what they share.
    const CameraConnection to = ProjectToFilm(view, packet.surface.position,
                                              SampleLens(view, packet.sampler, 0U), sight.film);
    const Float cosine = sharing_->one_point ? 1.0F : Dot(packet.surface.normal, to.direction);
    const Mask faces = packet.shared & to.valid & (cosine > 0.0F) & (sight.film.x >= -margin) &
                       (sight.film.x < end.x) & (sight.film.y >= -margin) & (sight.film.y < end.y);
    sight.wo = to.direction;
    sight.density = OrZero(faces, to.pdf * cosine);
    if (sharing_->one_point || !Any(faces)) continue;
    Queue(faces,
          SegmentTo(packet.surface, to.direction, to.target, packet.seed, kInView | kTowardCamera),
          p);
  }
  cost_ += kProjectionCost * static_cast<float>(paths_.rays.count);
  Cast([&](uint32_t p, uint32_t lane)
           HWY_ATTR { sights[p].density = OrZero(!(LaneNumbers(0) == lane), sights[p].density); });
}

void KeyMixture::SetUp(SharedFirstHits& hits, size_t keys, int packet) {
  const FirstHitPacket& points = hits.packet(packet);
  count_ = 0;
  for (size_t key = 0; key < keys; ++key) {
    const Sight& sight = hits.sights_of_key(key)[packet];
    if (!Any(sight.density > 0.0F)) continue;
    new (&keys_[count_].bsdf) Bsdf(points.surface, sight.wo, Mask(true));
    keys_[count_++].share = sight.density / points.density;
  }
}

Float KeyMixture::Pdf(const Vec3& wi) const {
  Float pdf = 0.0F;
  for (const Key& key : std::span(keys_).first(count_)) {
    const BsdfValue own = key.bsdf.Evaluate(wi);
    // A key drops the samples that carry nothing for it.
    pdf += OrZero((key.share > 0.0F) & Carries(own.value), key.share * own.pdf);
  }
  return pdf;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
