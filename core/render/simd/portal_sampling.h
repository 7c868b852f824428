// Directions from a point out through the portals.
#pragma once

#include "core/render/portals.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A portal is chosen by how large it looks from the point, and a place on it by area.
class PortalsFrom {
 public:
  HWY_INLINE PortalsFrom(std::span<const Portal> portals, const Vec3& point)
      : portals_(portals), point_(point) {
    for (size_t i = 0; i < portals.size(); ++i) {
      const Portal& portal = portals[i];
      const Vec3 toward = Broadcast(portal.corner + 0.5F * (portal.edge1 + portal.edge2)) - point;
      const Float distance2 = Dot(toward, toward) + 0.25F * portal.area;
      const Float depth = Max(Dot(toward, Broadcast(portal.outward)), 0.0F);
      shares_[i] = portal.weight * depth / (distance2 * Sqrt(distance2));
      total_ += shares_[i];
    }
  }

  // Whether the point is on the inner side of any.
  HWY_INLINE Mask any() const { return total_ > 0.0F; }

  HWY_INLINE Vec3 Sample(const Vec2& u) const {
    Float rest = u.x * total_;
    Vec3 target = point_;
    for (size_t i = 0; i < portals_.size(); ++i) {
      const Portal& portal = portals_[i];
      const Vec3 on_portal = Broadcast(portal.corner) + Broadcast(portal.edge2) * u.y +
                             Broadcast(portal.edge1) * Min(rest / shares_[i], 1.0F);
      target = Select((rest >= 0.0F) & (shares_[i] > 0.0F), on_portal, target);
      rest = rest - shares_[i];
    }
    return Normalize(target - point_);
  }

  // Per solid angle.
  HWY_INLINE Float Pdf(const Vec3& direction) const {
    // A little slack, so that a sampled direction cannot miss its own portal.
    constexpr float kSlack = 1e-5F;
    Float pdf = 0.0F;
    for (size_t i = 0; i < portals_.size(); ++i) {
      const Portal& portal = portals_[i];
      const Vec3 to_corner = Broadcast(portal.corner) - point_;
      const Float cosine = Dot(direction, Broadcast(portal.outward));
      const Float distance = Dot(to_corner, Broadcast(portal.outward)) / cosine;
      const Vec3 at = direction * distance - to_corner;
      Mask through = (cosine > 0.0F) & (distance > 0.0F);
      for (const glm::vec3& edge : {portal.edge1, portal.edge2}) {
        const float length2 = edge.x * edge.x + edge.y * edge.y + edge.z * edge.z;
        through &= Abs(Dot(at, Broadcast(edge)) - 0.5F * length2) <= (0.5F + kSlack) * length2;
      }
      pdf += OrZero(through, shares_[i] * distance * distance / (cosine * portal.area));
    }
    return OrZero(any(), pdf / total_);
  }

 private:
  std::span<const Portal> portals_;
  Vec3 point_;
  std::array<Float, kMostPortals> shares_;
  Float total_ = 0.0F;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
