// glTF's BSDF: a diffuse, translucent or transmitting base under a dielectric specular layer, mixed
// with a metal, under sheen and a clear coat. bsdf.h says what the methods mean.
#pragma once

#include "core/render/simd/bsdf_sample.h"
#include "core/render/simd/fresnel.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class GltfBsdf {
 public:
  GltfBsdf(const Surface& surface, const Vec3& wo, Mask in_view, Transport transport);

  BsdfValue Evaluate(const Vec3& wi) const;
  BsdfSample Sample(const Vec2& u, CosineWarp* warp) const;
  Vec3 DiffusePart(const Vec3& wi) const;

  Mask connectable() const { return connectable_; }
  // Also coats that have another normal than their base.
  Mask bent() const { return bent_; }
  Mask keeps_view() const { return keeps_view_; }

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
