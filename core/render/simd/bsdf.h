// glTF's BSDF: a diffuse, translucent or transmitting base under a dielectric specular layer, mixed
// with a metal, under sheen and a clear coat.
//
// Directions are of unit length and point away from the surface. `wo` is the given one, on the
// side of the surface's normals; `wi` is the one that is sampled. Densities are per solid angle.
#pragma once

#include "core/render/simd/fresnel.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// Which way the walk goes.
enum class Transport : uint8_t {
  kRadiance,    // From the camera: wo points toward it.
  kImportance,  // Toward the camera: the adjoint BSDF, corrected for shading normals.
};

struct BsdfValue {
  Vec3 value;  // The BSDF times the cosine at wi, without its delta lobes.
  Float pdf;
};

struct BsdfSample {
  Vec3 direction;
  Vec3 weight;  // The value over the density.
  Float pdf;    // Zero for a delta lobe.
  Mask valid;
};

class Bsdf {
 public:
  // `surface` must outlive it. Unless the ray that arrived is `in_view`, a pane has passed on all
  // that it transmits already, and is left without that lobe.
  Bsdf(const Surface& surface, const Vec3& wo, Mask in_view,
       Transport transport = Transport::kRadiance);

  BsdfValue Evaluate(const Vec3& wi) const;
  BsdfSample Sample(const Vec2& u) const;

  // Whether it has a lobe that is not a delta, so that a connection can end on it.
  Mask connectable() const { return connectable_; }

  // Shading normals are bent to suit the camera's side of a path: see bent_normals.h. A walk
  // toward the camera cannot know that beforehand, so its BSDF is zero on such paths: they are
  // left to walks from the camera, which find the vertices marked here. So are coats that have
  // another normal than their base.
  Mask bent() const { return bent_; }

  // Rough glass that is a pane. What it transmits stays in view, so that a ray which it has
  // refracted in is refracted out again. No walk toward the camera can connect from it.
  Mask keeps_view() const { return keeps_view_; }
  Mask KeepsView(const Vec3& wi) const { return keeps_view_ & (Dot(surface_.normal, wi) < 0.0F); }

 private:
  struct Facets {
    Float d;
    SmithTerms smith;
  };

  void SetUpExtras(Mask in_view);
  Vec3 BendFacets(const Vec3& shading, const Vec3& normal, const Vec3& view, Float eta,
                  Mask& bent) const;
  void WeighLobes();
  Fresnel FresnelAt(Float cosine) const;
  Facets FacetsAt(const Vec3& h, const Vec3& wi, Float cos_i) const;
  Vec3 TransmissionTint(const Fresnel& fresnel) const;
  Float CoatShare(const Vec3& wi) const;
  Float SheenShade(Float cos_i) const;
  Vec3 WithAdjointCorrection(const Vec3& value, const Vec3& wi) const;
  void AddReflection(const Vec3& wi, Mask reflects, BsdfValue& sum) const;
  void AddTransmission(const Vec3& wi, Mask transmits, BsdfValue& sum) const;
  void AddTranslucency(const Vec3& wi, Mask transmits, BsdfValue& sum) const;
  void AddLayers(const Vec3& wi, Mask reflects, BsdfValue& sum) const;
  Vec3 Transmit(const Vec3& h, Mask& valid) const;
  Vec3 DeltaWeight(const Vec3& wi, Mask transmits, Mask coats) const;

  const Surface& surface_;
  Vec3 wo_;
  Transport transport_;
  Vec3 normal_;  // Of the diffuse lobes and sheen.
  Vec3 facet_normal_;
  Vec3 coat_normal_;
  Basis frame_;  // Around the facets' normal, and along the tangent, if any lane is anisotropic.
  Float alpha_along_;
  Float cos_o_;  // To the facets' normal.
  Float eta_;    // The index beyond the surface over that before it; one for a thin wall.
  Mask solid_;
  Mask rough_;
  Mask shiny_;   // It would go black where its mirror image does.
  Mask passed_;  // A pane without its transmission.
  Mask keeps_view_;
  Mask bent_;
  Mask connectable_;
  // The chances of the lobes, which sum to one. Sheen is sampled with the diffuse lobe.
  Float diffuse_chance_, specular_chance_, transmission_chance_, translucent_chance_, coat_chance_;
  // Whether any lane has them.
  bool any_specular_ = false;
  bool any_transmission_ = false;
  bool any_coat_ = false;
  bool any_sheen_ = false;
  bool any_anisotropy_ = false;
  bool any_film_ = false;
  bool any_translucency_ = false;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
