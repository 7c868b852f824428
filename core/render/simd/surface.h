// The points that a packet of rays has hit.
#pragma once

#include <cstring>
#include <span>

#include "core/render/simd/shaders/shaders.h"
#include "core/render/simd/vec3.h"
#include "core/render/world.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// For each object, its shape in one state.
using ShapeTable = std::span<const Shape* const>;

// BsdfParams::Extras, for a packet.
struct Extras {
  Float transmission, ior, coat, coat_alpha;
  Vec3 coat_normal, sheen;
  Float sheen_alpha;
  Vec3 absorption, absorption_before;
  Mask pane, nested;
  Float iridescence, film_ior, film_thickness;
  Vec3 tangent;
  Float alpha_along;
  Vec3 translucent_color;
  Float translucency;
};

// All normals are of unit length, and on the side that the ray came from.
struct Surface {
  // Where a ray toward `direction` starts.
  HWY_INLINE Vec3 Leave(const Vec3& direction) const {
    return position + normal * CopySign(clearance, Dot(normal, direction));
  }

  // The absorption of the solid that `direction` leads into, if it does. A segment takes the
  // larger of what its two ends say, so no path needs to remember what it has entered. A pane
  // absorbs by its crossings instead, unless the segment is in view.
  HWY_INLINE Vec3 AbsorptionToward(const Vec3& direction, Mask in_view) const {
    if (!has_extras) return Grey(0.0F);
    return OrZero(in_view | !extras.pane, Select(front ^ (Dot(normal, direction) > 0.0F),
                                                 extras.absorption, extras.absorption_before));
  }

  // The same points, with the normals on the side of `direction`.
  HWY_INLINE Surface SeenFrom(const Vec3& direction) const {
    const Float sign = CopySign(1.0F, Dot(normal, direction));
    Surface turned;
    std::memcpy(static_cast<void*>(&turned), this,
                has_shaders ? sizeof(Surface) : sizeof(Surface) - sizeof(Shaders));
    turned.normal *= sign;
    turned.shading_normal *= sign;
    turned.front = front ^ (sign < 0.0F);
    if (has_extras) turned.extras.coat_normal *= sign;
    if (has_shaders) turned.shaders.Turn(sign);
    return turned;
  }

  HWY_INLINE Mask Has(uint32_t any_of_rules) const { return !((rules & any_of_rules) == 0U); }
  // Whether the camera's ray, on the side of the normals, would scatter here.
  HWY_INLINE Mask ShowsToCamera() const {
    return (front | !Has(kCulled)) & !Has(kUnseen | kHoldout);
  }

  Vec3 position;
  Vec3 normal;  // The triangle's.
  Vec3 shading_normal;
  Float clearance;
  Mask front;
  Mask glows;  // It emits, or is unlit.
  Uint rules;  // ShapeRule's bits.

  // BsdfParams::Base.
  Vec3 color, f0;
  Float metallic, alpha, specular;

  bool has_extras;  // Otherwise `extras` is not set.
  Extras extras;

  // The lanes `shaded` scatter by Blender's shaders. Their BsdfParams::Base is only a likeness, and
  // their shading normal is the mesh's, without bumps.
  bool has_shaders = false;  // Otherwise the rest is not set.
  bool has_gltf;             // Whether any lane that was hit is not shaded.
  Mask shaded;
  Shaders shaders;  // Zeros in the other lanes. It must be last.
};

// For each hit, a texel that stands in for its colour texture, or null.
using PickedTexels = Column<const uint8_t*>;

// The two halves of LoadSurface. The first runs no graph, and leaves no lane shaded.
void LoadGeometry(const World& world, const Hits& hits, int at, Mask hit, const Vec3& back,
                  Surface& surface, const PickedTexels* texels = nullptr);
void LoadShaders(ShapeTable shapes, const Hits& hits, int at, Mask hit, const Vec3& back,
                 Uint traits, Surface& surface);

// The hits `at` and after, for the lanes `hit`. `back` points toward where each ray came from.
HWY_INLINE void LoadSurface(const World& world, const Hits& hits, int at, Mask hit,
                            const Vec3& back, Surface& surface,
                            const PickedTexels* texels = nullptr, Uint traits = 0U) {
  LoadGeometry(world, hits, at, hit, back, surface, texels);
  if (world.has_graphs) LoadShaders(world.shapes, hits, at, hit, back, traits, surface);
}

// Starts to fetch from memory what LoadSurface will read.
void PrefetchSurfaces(ShapeTable shapes, const Hits& hits, int count);

// Picks texels and starts to fetch them. Scattered rays miss the cache at every texel, and the
// noise of a single one is lost in theirs.
void PickTexels(ShapeTable shapes, const Hits& hits, const Rays& rays, int count,
                PickedTexels& texels);

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
