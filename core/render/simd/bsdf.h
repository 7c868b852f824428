// How the points of a packet scatter light: each by glTF's BSDF or by Blender's shaders.
//
// Directions are of unit length and point away from the surface. `wo` is the given one, on the
// side of the surface's normals; `wi` is the one that is sampled. Densities are per solid angle.
#pragma once

#include "core/render/simd/gltf_bsdf.h"
#include "core/render/simd/shaders/shader_bsdf.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class Bsdf {
 public:
  // `surface` must outlive it. Unless the ray that arrived is `in_view`, a pane has passed on all
  // that it transmits already, and is left without that lobe.
  HWY_INLINE Bsdf(const Surface& surface, const Vec3& wo, Mask in_view,
                  Transport transport = Transport::kRadiance)
      : surface_(surface), has_gltf_(!surface.has_shaders || surface.has_gltf) {
    if (has_gltf_) new (&gltf_) GltfBsdf(surface, wo, in_view, transport);
    if (surface.has_shaders) new (&shaders_) ShaderBsdf(surface, wo, transport);
  }

  HWY_INLINE BsdfValue Evaluate(const Vec3& wi) const {
    if (!surface_.has_shaders) return gltf_.Evaluate(wi);
    return has_gltf_ ? EvaluateBoth(wi) : shaders_.Evaluate(wi);
  }
  // A `warp` draws the diffuse lobe's directions. The sample's pdf and weight leave it out.
  HWY_INLINE BsdfSample Sample(const Vec2& u, CosineWarp* warp = nullptr) const {
    if (!surface_.has_shaders) return gltf_.Sample(u, warp);
    return has_gltf_ ? SampleBoth(u, warp) : shaders_.Sample(u, warp);
  }

  // For a surface that has shaders. Sample gives nothing for the numbers that go under it.
  HWY_INLINE Entry Enter(const Vec2& u) const { return shaders_.Enter(u); }

  // What the diffuse, translucent and sheen lobes add to Evaluate(wi).value.
  Vec3 DiffusePart(const Vec3& wi) const;

  // Whether it has a lobe that is not a delta, so that a connection can end on it.
  HWY_INLINE Mask connectable() const {
    return OfEach(has_gltf_ ? gltf_.connectable() : Mask(false),
                  surface_.has_shaders ? shaders_.connectable() : Mask(false));
  }

  // Shading normals are bent to suit the camera's side of a path: see bent_normals.h. A walk
  // toward the camera cannot know that beforehand, so its BSDF is zero on such paths: they are
  // left to walks from the camera, which find the vertices marked here.
  HWY_INLINE Mask bent() const {
    return OfEach(has_gltf_ ? gltf_.bent() : Mask(false),
                  surface_.has_shaders ? shaders_.bent() : Mask(false));
  }

  // Rough glass that is a pane. What it transmits stays in view, so that a ray which it has
  // refracted in is refracted out again. No walk toward the camera can connect from it.
  HWY_INLINE Mask keeps_view() const {
    return OfEach(has_gltf_ ? gltf_.keeps_view() : Mask(false), Mask(false));
  }
  HWY_INLINE Mask KeepsView(const Vec3& wi) const {
    return keeps_view() & (Dot(surface_.normal, wi) < 0.0F);
  }

 private:
  HWY_INLINE Mask OfEach(Mask gltf, Mask shaders) const {
    if (!surface_.has_shaders) return gltf;
    return (surface_.shaded & shaders) | ((!surface_.shaded) & gltf);
  }
  BsdfValue EvaluateBoth(const Vec3& wi) const;
  BsdfSample SampleBoth(const Vec2& u, CosineWarp* warp) const;

  const Surface& surface_;
  bool has_gltf_;
  // Each is made only if some lane needs it.
  union {
    GltfBsdf gltf_;
  };
  union {
    ShaderBsdf shaders_;
  };
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
