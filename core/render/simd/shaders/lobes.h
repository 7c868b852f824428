// Blender's shaders as a sum of lobes, for one view. From the top, Principled is sheen, a coat, and
// a mix of metal, glass, and a dielectric over a diffuse base. Each layer takes its albedo for that
// view from those below, so the sum is not reciprocal. The other nodes are single lobes of it.
#pragma once

#include "core/render/simd/bsdf_sample.h"
#include "core/render/simd/shaders/fuzz.h"
#include "core/render/simd/shaders/hair.h"
#include "core/render/simd/shaders/microfacets.h"
#include "core/render/simd/surface.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

class Lobes {
 public:
  // A sampled direction, and the lobe that gave it.
  struct Pick {
    Vec3 direction;
    Mask valid;
    Mask diffuse;
    Mask delta;
    // Of a delta lobe: the chance of this direction, its normal, and which one it is.
    Float chance;
    Vec3 normal;
    Mask coat, glass, refracts;
  };

  // `side` is minus one where `view` lies behind the surface's normals. With kImportance the view
  // is a light's: the values then mean nothing, and it samples all that any true view might see.
  Lobes(const Surface& surface, const Vec3& view, Float side, Transport transport);

  BsdfValue Evaluate(const Vec3& wi) const;
  Pick Sample(const Vec2& u, CosineWarp* warp) const;
  // Sample gives nothing for the numbers with which this gives something.
  Entry Enter(const Vec2& u) const;
  Vec3 DiffusePart(const Vec3& wi) const;
  // What the delta lobe of this kind scatters.
  Vec3 DeltaAlbedo(const Pick& pick) const;

  Mask connectable() const { return connectable_; }
  Mask bent() const { return bent_; }
  Float glass_eta() const { return has_glass_ ? glass_.eta : 1.0F; }

 private:
  struct Diffuse {
    Vec3 normal, color;
    OrenNayar rough;
  };
  struct Sheen {
    Fuzz fuzz;
    Vec3 color;
  };
  struct Coat {
    Microfacets facets;
    Float eta, weight;
  };
  // The dielectric and the metal have the same facets.
  struct Specular {
    Microfacets facets;
    Vec3 dielectric, f0;  // Its weight, and its tinted reflectance.
    Float eta, plain_f0;
    Vec3 metal;  // Its weight.
    F82Metal f82;
    Mask conducts;
  };
  struct Glass {
    Microfacets facets;
    Vec3 reflects, transmits, f0;
    Float eta, plain_f0, film_ior;
    Mask refracts_only;
  };
  struct Split {
    Vec3 reflected, transmitted;
    Float reflect_chance;
  };

  // lobes_setup.cc. `under` is the weight that the layers above have left.
  Vec3 NormalOr(const Vec3& given, const Vec3& otherwise) const;
  Vec3 Mirroring(const Vec3& normal, Mask lanes);
  Microfacets SpecularFacets(const Vec3& normal, Mask is_glossy) const;
  void SetUpLayers(Vec3& under);
  void SetUpGlass(const Vec3& normal, const Vec3& weight);
  void SetUpSpecular(const Vec3& normal, const Vec3& metal, Vec3& under);
  void SetUpMetal(const Vec3& weight, const TabledAlbedo& albedo);
  void SetUpDielectric(const TabledAlbedo& albedo, Vec3& under);
  void SetUpSubsurface(Mask lanes, Vec3& under);
  void SetUpDiffuse(const Vec3& under);
  Float ChanceFor(const Vec3& albedo, const Vec3& weight, Mask rough) const;
  void ShareChances();

  // lobes.cc.
  Vec3 UnderFilm(const Vec3& bare, Float cosine, Float film_ior, Float eta, const Vec3& f0,
                 Mask lanes) const;
  Vec3 DielectricAt(Float cosine) const;
  Vec3 MetalAt(Float cosine) const;
  Vec3 SpecularAt(Float cosine) const;
  Split GlassAt(Float cosine) const;
  void AddGlass(const Vec3& wi, Float height, BsdfValue& sum) const;
  void AddLayers(const Vec3& wi, Float height, BsdfValue& sum) const;
  void SampleGlass(Float stretched, const Vec2& u, Mask lanes, Pick& pick) const;

  const Shaders& in_;
  Vec3 view_;
  Float side_;
  bool viewed_;  // Whether the view is the camera's.
  Vec3 flat_normal_, smooth_normal_;
  Mask front_;
  Mask bent_;
  Mask connectable_;
  Mask filmed_;

  // A lobe is set only if some lane has it. In other lanes its chance is zero.
  Diffuse diffuse_;
  Specular specular_;
  Glass glass_;
  Coat coat_;
  Sheen sheen_;
  Vec3 translucent_normal_, translucent_color_;
  Vec3 entry_normal_, entry_weight_;
  Hair hair_;
  Mask hairy_;
  Float diffuse_chance_ = 0.0F, specular_chance_ = 0.0F, glass_chance_ = 0.0F, coat_chance_ = 0.0F,
        sheen_chance_ = 0.0F, translucent_chance_ = 0.0F, entry_chance_ = 0.0F;
  bool has_dielectric_ = false, has_metal_ = false, has_conductor_ = false, has_glass_ = false,
       has_coat_ = false, has_sheen_ = false, has_translucent_ = false, has_rough_diffuse_ = false,
       has_bumps_ = false, has_film_ = false, has_entry_ = false, has_hair_ = false;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
