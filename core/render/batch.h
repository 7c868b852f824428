// Rays and hits in batches, with one array for each field so that SIMD code loads them whole.
#pragma once

#include <array>
#include <cstdint>
#include <glm/vec3.hpp>

#include "core/scene/visibility.h"

namespace residua {

// Small enough for a batch to stay in the second-level cache.
inline constexpr int kBatchSize = 1024;

// The padding lets a whole vector be stored at any element.
template <typename T>
struct alignas(64) Column : std::array<T, kBatchSize + 16> {};

struct Column3 {
  glm::vec3 Get(size_t i) const { return {x[i], y[i], z[i]}; }
  void Set(size_t i, const glm::vec3& a) {
    x[i] = a.x;
    y[i] = a.y;
    z[i] = a.z;
  }
  Column<float> x, y, z;
};

// What a ray is, which decides the surfaces that it meets. Without any it is a scattered ray.
enum RayTrait : uint32_t {
  // The camera's own, or one that has come from it by mirrors and glass alone. No other sees unlit
  // surfaces. It is stopped by panes, and not by culled faces.
  kInView = 1,
  kTowardCamera = 2,  // It runs against its path's direction.
  // In place of passing each pane by chance: it passes all, or none. The second comes first.
  kPassesPanes = 4,
  kStopsAtPanes = 8,
  // How it began. Without any of these it was reflected by a diffuse lobe.
  kFromCamera = 16,
  kByGlossyLobe = 32,
  kTransmitted = 64,
  kBySharpLobe = 128,  // Without kByGlossyLobe it says that a volume scattered it instead.
  kToLight = 256,      // A shadow ray.
  kPassesCards = 512,  // See cards.h.
};

// Above the traits is a number for light linking, or zero. For a shadow ray it is one more than the
// place of its light's link. For another it is one more than the object that it left.
inline constexpr int kTraitBits = 10;

inline constexpr uint32_t kByVolume = kBySharpLobe;

// One of RayKind's bits.
inline uint8_t KindOf(uint32_t traits) {
  if ((traits & (kFromCamera | kTowardCamera)) != 0) return RayKind::kCamera;
  if ((traits & kToLight) != 0) return RayKind::kShadow;
  if ((traits & kTransmitted) != 0) return RayKind::kTransmission;
  if ((traits & kByGlossyLobe) != 0) return RayKind::kGlossy;
  return (traits & kByVolume) != 0 ? RayKind::kVolume : RayKind::kDiffuse;
}

struct Rays {
  int count = 0;
  Column3 origin;
  Column3 direction;  // Of unit length.
  Column<float> t_max;
  // Decides which partly transparent surfaces the ray passes, the same way in every state.
  Column<uint32_t> seed;
  Column<uint32_t> traits;
};

inline constexpr uint32_t kNoObject = ~0U;

struct Hits {
  Column<uint32_t> object;  // kNoObject for a miss.
  Column<uint32_t> triangle;
  Column<float> u, v;      // As in ShapePoint.
  Column<float> distance;  // The ray's t_max for a miss.
};

}  // namespace residua
