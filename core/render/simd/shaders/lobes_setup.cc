// From the sockets of Blender's nodes to the weights of the lobes.

#include "core/render/simd/shaders/lobes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// In nanometres.
constexpr float kThinnestFilm = 0.1F;
// Glass that is closer to air than this has no half vector to speak of, and is smooth.
constexpr float kLeastIorContrast = 1e-3F;
// A rough lobe's facets, or another view, see other Fresnel terms than those that its chance comes
// from. So it gets this share of its weight besides.
constexpr float kRoughChance = 0.01F;
constexpr float kUnviewedChance = 0.04F;

// The weight that a layer with this albedo leaves to those below.
HWY_INLINE Vec3 Beneath(const Vec3& weight, const Vec3& albedo) {
  return weight * Saturate(1.0F - Largest(albedo));
}

HWY_INLINE TabledAlbedo WhereScattersAgain(Mask lanes, const TabledAlbedo& albedo) {
  return {Select(lanes, albedo.value, 1.0F), Select(lanes, albedo.mean, 1.0F)};
}

HWY_INLINE Float MeanRise(const Microfacets& facets, Float eta) {
  return TablePlace(FresnelRise(), facets.Roughness(), facets.view().z).AtIndex(eta).value;
}

HWY_INLINE TabledAlbedo MirrorAlbedoOf(const Microfacets& facets, Mask lanes) {
  lanes &= facets.rough();
  if (!Any(lanes)) return {1.0F, 1.0F};
  return WhereScattersAgain(lanes,
                            TablePlace(MirrorAlbedo(), facets.Roughness(), facets.view().z).In(0U));
}

}  // namespace

HWY_INLINE Vec3 Lobes::NormalOr(const Vec3& given, const Vec3& otherwise) const {
  const Float length2 = Dot(given, given);
  const Mask linked = (length2 > 1e-20F) & (length2 < kInfinity);
  return Any(linked) ? Select(linked, given * (side_ / Sqrt(length2)), otherwise) : otherwise;
}

// Turns a normal toward the triangle's until the view's mirror image clears the triangle by t. In
// the plane of the two, with the view at (x, z) and the normal at an angle a, that image's height
// is
//   x sin 2a + z cos 2a.
HWY_INLINE Vec3 Lobes::Mirroring(const Vec3& normal, Mask lanes) {
  if (!viewed_) return normal;
  const Float z = Dot(flat_normal_, view_);
  const Float t = Min(0.9F * z, 0.01F);
  const Float upright = Dot(flat_normal_, normal);
  const Vec3 lean = normal - flat_normal_ * upright;
  const Mask bends =
      lanes & (2.0F * Dot(normal, view_) * upright - z < t) & (Dot(lean, lean) > 1e-12F);
  if (!Any(bends)) return normal;
  bent_ |= bends;
  const Vec3 across = Normalize(lean);
  const Float x = Dot(across, view_);
  const Float size2 = x * x + z * z;
  const Float s = Sqrt(size2 - t * t);
  return Select(bends, Normalize(across * (x * t + z * s) + flat_normal_ * (size2 + z * t - x * s)),
                normal);
}

HWY_INLINE Float Lobes::ChanceFor(const Vec3& albedo, const Vec3& weight, Mask rough) const {
  return Sum(albedo) + Sum(weight) * (viewed_ ? OrZero(rough, kRoughChance) : kUnviewedChance);
}

HWY_INLINE Microfacets Lobes::SpecularFacets(const Vec3& normal, Mask is_glossy) const {
  const Float alpha = Square(Saturate(in_.roughness));
  const Mask beckmann = in_.distribution == kBeckmann;
  Basis frame = Basis::Around(normal);
  if (!in_.Has(kFinishPart) || !Any(Abs(in_.anisotropy) > 0.0F)) {
    return {frame, view_, alpha, alpha, beckmann};
  }
  // Glossy stretches across the tangent for a positive value, and the other nodes along it.
  const Float signed_anisotropy = Clamp(in_.anisotropy, -0.99F, 0.99F);
  Float aspect = Select(
      is_glossy,
      Select(signed_anisotropy < 0.0F, 1.0F + signed_anisotropy, 1.0F / (1.0F - signed_anisotropy)),
      Sqrt(1.0F - 0.9F * Saturate(in_.anisotropy)));
  const Vec3 across = Cross(normal, in_.tangent);
  const Mask aligned = (Abs(in_.anisotropy) > 0.0F) & (Dot(across, across) > 1e-12F);
  const Vec3 y = Normalize(across);
  const Float angle = 2 * kPi * in_.rotation;
  frame.y = Select(aligned, y * Cos(angle) - Cross(y, normal) * Sin(angle), frame.y);
  frame.x = Select(aligned, Cross(frame.y, normal), frame.x);
  aspect = Select(aligned, aspect, 1.0F);
  return {frame, view_, alpha / aspect, alpha * aspect, beckmann};
}

void Lobes::SetUpLayers(Vec3& under) {
  const Float coat = OrZero(in_.principled > 0.0F, Max(in_.coat, 0.0F));
  const Vec3 coat_normal = NormalOr(in_.coat_normal, diffuse_.normal);

  has_translucent_ = Any(in_.translucent > 0.0F);
  if (has_translucent_) {
    translucent_color_ = Positive(in_.translucent_color) * Max(in_.translucent, 0.0F);
    translucent_chance_ = Sum(translucent_color_);
    translucent_normal_ = Mirroring(diffuse_.normal, translucent_chance_ > 0.0F);
    bent_ |= (translucent_chance_ > 0.0F) & (Dot(translucent_normal_, view_) <= 0.0F);
    has_bumps_ |= Any(bent_);
  }

  has_sheen_ = Any((in_.sheen > 0.0F) | (in_.sheen_alone > 0.0F));
  if (has_sheen_) {
    const Vec3 normal =
        NormalOr(Lerp(diffuse_.normal, coat_normal, Min(coat, 1.0F)) * side_, diffuse_.normal);
    sheen_.fuzz =
        Fuzz(in_.sheen_kind, normal, view_, in_.sheen_roughness, in_.coat_roughness, viewed_);
    const Vec3 tint = Positive(in_.sheen_tint) * Max(in_.sheen, 0.0F);
    sheen_.color = tint * under + Positive(in_.sheen_tint) * Max(in_.sheen_alone, 0.0F);
    sheen_chance_ = ChanceFor(sheen_.color * sheen_.fuzz.albedo(), sheen_.color, Mask(false));
    bent_ |= (sheen_chance_ > 0.0F) & (Dot(normal, view_) <= 0.0F);
    has_bumps_ |= Any(Dot(normal, smooth_normal_) < kUnbumped);
    if (viewed_) under = Beneath(under, tint * sheen_.fuzz.albedo());
  }

  has_coat_ = Any(coat > 0.0F);
  if (!has_coat_) return;
  const Float alpha = Square(Saturate(in_.coat_roughness));
  coat_.facets = Microfacets(Basis::Around(Mirroring(coat_normal, coat > 0.0F)), view_, alpha,
                             alpha, Mask(false));
  coat_.eta = Max(in_.coat_ior, 1.0F);
  const Float cosine = coat_.facets.view().z;
  const Mask coated = coat > 0.0F;
  const TabledAlbedo once = MirrorAlbedoOf(coat_.facets, coated);
  const Float gain = MultiscatterGain(once, Grey(MeanDielectricReflectance(coat_.eta))).x;
  const Float albedo =
      OrZero(coated, coat * gain * once.value *
                         Lerp(F0Of(coat_.eta), 1.0F, MeanRise(coat_.facets, coat_.eta)));
  coat_.weight = OrZero(coated & (cosine > 0.0F), under.x * coat * gain);
  coat_chance_ =
      OrZero((coat_.eta > 1.0F) & (cosine > 0.0F),
             ChanceFor(Grey(under.x * albedo), Grey(coat_.weight), coat_.facets.rough()));
  if (!viewed_) return;
  // The tint is what passes straight on. The view's refracted ray goes farther through the coat.
  const Float depth = 1.0F / Max(Sqrt(1.0F - (1.0F - cosine * cosine) / Square(coat_.eta)), 1e-6F);
  const auto passed = [&](Float tint) HWY_ATTR {
    return Max(Lerp(1.0F, OrZero(tint > 0.0F, Exp(Min(depth * Log(tint), 20.0F))), coat), 0.0F);
  };
  const Vec3& tint = in_.coat_tint;
  under = Beneath(under, Grey(albedo)) *
          Select(coated, {passed(tint.x), passed(tint.y), passed(tint.z)}, Grey(1.0F));
}

void Lobes::SetUpGlass(const Vec3& normal, const Vec3& weight) {
  const Mask node = in_.glass > 0.0F;
  const Float ior = Max(in_.ior, 1e-5F);
  const Float distribution = Select(node, in_.glass_distribution, in_.distribution);
  const Float alpha = OrZero(Abs(ior - 1.0F) > kLeastIorContrast,
                             Square(Saturate(Select(node, in_.glass_roughness, in_.roughness))));
  Glass& glass = glass_;
  glass.facets = Microfacets(Basis::Around(normal), view_, alpha, alpha, distribution == kBeckmann);
  glass.eta = Select(front_, ior, 1.0F / ior);
  glass.plain_f0 = F0Of(ior);
  glass.f0 = Saturate(Select(node, Grey(1.0F), in_.specular_tint) * glass.plain_f0);
  glass.refracts_only = node & (in_.refracts_only > 0.0F);
  if (has_film_) glass.film_ior = Max(in_.film_ior, 1e-5F) * Select(front_, 1.0F, glass.eta);

  // Principled's colour is that of light that has gone in and out again.
  const Vec3 base = Saturate(in_.base_color);
  const Vec3 color = Positive(in_.glass_color);
  const Vec3 tint = Select(node, color, {Sqrt(base.x), Sqrt(base.y), Sqrt(base.z)});
  const Float cosine = glass.facets.view().z;
  Vec3 share = OrZero(cosine > 0.0F, Select(node, Grey(in_.glass), weight));
  const Mask again = (distribution == kMultiscatterGgx) & glass.facets.rough() &
                     (!glass.refracts_only) & (Sum(share) > 0.0F);
  if (viewed_ && Any(again)) {
    const AlbedoTable& table = GlassAlbedo();
    const Uint first = Select(glass.eta < 1.0F, Uint(table.steps + 1), Uint(0U));
    const TabledAlbedo once =
        TablePlace(table, glass.facets.Roughness(), cosine).AtIndex(ior, first);
    share *= MultiscatterGain(WhereScattersAgain(again, once), Saturate(tint));
  }
  glass.reflects = OrZero(!glass.refracts_only, Select(node, share * color, share));
  glass.transmits = share * tint;
  const Split split = GlassAt(cosine);
  glass_chance_ =
      OrZero(Sum(share) > 0.0F, ChanceFor(split.reflected + split.transmitted,
                                          glass.reflects + glass.transmits, glass.facets.rough()));
}

// Glossy is a metal that reflects everything, and has its colour for its weight.
HWY_INLINE void Lobes::SetUpMetal(const Vec3& weight, const TabledAlbedo& albedo) {
  Specular& specular = specular_;
  Vec3 f0 = Saturate(in_.base_color);
  Vec3 tint = Saturate(in_.specular_tint);
  Vec3 color = Grey(1.0F);
  if (in_.Has(kGlossyPart)) {
    const Mask node = in_.glossy > 0.0F;
    const Mask plain = node & (in_.glossy_kind == kGlossyNode);
    color = Select(plain, Positive(in_.glossy_color), color);
    f0 = Select(plain, Grey(1.0F), Select(node, Saturate(in_.glossy_color), f0));
    tint = Select(plain, Grey(1.0F), tint);
    specular.conducts = node & (in_.glossy_kind == kMetallicConductor);
    has_conductor_ = Any(specular.conducts);
  }
  Vec3 f82 = F82Metal::SchlickAt82(f0) * tint;
  if (has_conductor_) {
    const Vec3 n = Positive(in_.glossy_color);
    const Vec3 k = Positive(in_.specular_tint);
    f0 = Select(specular.conducts, ConductorReflectance(1.0F, n, k), f0);
    f82 = Select(specular.conducts, ConductorReflectance(F82Metal::kCosine, n, k), f82);
  }
  specular.f82 = F82Metal::Through(f0, f82);
  const Vec3 share = weight * color;
  specular.metal = share * MultiscatterGain(albedo, Saturate(specular.f82.Mean() * color));
  specular_chance_ +=
      OrZero(Sum(weight) > 0.0F,
             ChanceFor(share * MetalAt(specular.facets.view().z), share, specular.facets.rough()));
}

HWY_INLINE void Lobes::SetUpDielectric(const TabledAlbedo& albedo, Vec3& under) {
  Specular& specular = specular_;
  const Microfacets& facets = specular.facets;
  // The level scales F0, and the index follows.
  const Float ior = Max(in_.ior, 1e-5F);
  const Float f0 = F0Of(ior) * 2.0F * Max(in_.specular_level, 0.0F);
  const Float root = Sqrt(Min(f0, 0.99F));
  const Float signed_root = CopySign(root, ior - 1.0F);
  specular.eta = (1.0F + signed_root) / (1.0F - signed_root);
  specular.plain_f0 = root * root;
  specular.f0 = Saturate(in_.specular_tint * f0);
  const Mask present = ((f0 > 0.0F) | filmed_) & (facets.view().z > 0.0F) & (Sum(under) > 0.0F);
  specular.dielectric = OrZero(present, under);
  has_dielectric_ = Any(present);
  if (!has_dielectric_) return;

  const Float mean_rise = RiseOf(MeanDielectricReflectance(specular.eta), specular.plain_f0);
  const Vec3 gain = MultiscatterGain(albedo, Lerp(specular.f0, Grey(1.0F), mean_rise));
  Vec3 reflected = Lerp(specular.f0, Grey(1.0F), MeanRise(facets, specular.eta));
  if (has_film_) reflected = Select(filmed_, DielectricAt(facets.view().z), reflected);
  reflected = OrZero(present, reflected * gain * albedo.value);
  specular_chance_ += ChanceFor(under * reflected, specular.dielectric, facets.rough());
  specular.dielectric = OrZero(present, under * gain);
  if (viewed_) under = Beneath(under, reflected);
}

HWY_INLINE void Lobes::SetUpSpecular(const Vec3& normal, const Vec3& metal, Vec3& under) {
  const Mask is_glossy =
      in_.Has(kGlossyPart) ? (in_.glossy > 0.0F) & (in_.glossy_kind == kGlossyNode) : Mask(false);
  specular_.facets = SpecularFacets(normal, is_glossy);
  const Mask faces = specular_.facets.view().z > 0.0F;
  const Mask metallic = faces & (Sum(metal) > 0.0F);
  const TabledAlbedo albedo =
      MirrorAlbedoOf(specular_.facets, faces & (in_.distribution == kMultiscatterGgx));
  has_metal_ = Any(metallic);
  if (has_metal_) SetUpMetal(OrZero(metallic, metal), albedo);
  if (Any(Sum(under) > 0.0F)) SetUpDielectric(albedo, under);
}

void Lobes::SetUpSubsurface(Mask lanes, Vec3& under) {
  entry_weight_ = OrZero(lanes, under * in_.subsurface);
  under = under - entry_weight_;
  entry_chance_ = Dot(entry_weight_, Saturate(in_.base_color));
  has_entry_ = Any(entry_chance_ > 0.0F);
  if (has_entry_) entry_normal_ = Mirroring(diffuse_.normal, entry_chance_ > 0.0F);
}

HWY_INLINE void Lobes::SetUpDiffuse(const Vec3& under) {
  diffuse_.color = Positive(in_.base_color) * (under + Grey(Max(in_.diffuse, 0.0F)));
  diffuse_chance_ = Sum(diffuse_.color);
  // It reflects toward any view, but no cosine lobe around its normal finds one from behind.
  const Float cosine = Dot(diffuse_.normal, view_);
  bent_ |= (diffuse_chance_ > 0.0F) & (cosine <= 0.0F);
  has_rough_diffuse_ = viewed_ && in_.Has(kFinishPart) && Any(in_.diffuse_roughness > 0.0F);
  if (has_rough_diffuse_) {
    diffuse_.rough =
        OrenNayar(Saturate(in_.diffuse_roughness), Saturate(in_.base_color), Saturate(cosine));
  }
}

HWY_INLINE void Lobes::ShareChances() {
  const Float wide = diffuse_chance_ + sheen_chance_ + translucent_chance_;
  connectable_ = wide > 0.0F;
  if (has_dielectric_ || has_metal_)
    connectable_ |= (specular_chance_ > 0.0F) & specular_.facets.rough();
  if (has_glass_) connectable_ |= (glass_chance_ > 0.0F) & glass_.facets.rough();
  if (has_coat_) connectable_ |= (coat_chance_ > 0.0F) & coat_.facets.rough();
  const Float total = wide + specular_chance_ + glass_chance_ + coat_chance_ + entry_chance_;
  const Float scale = OrZero(total > 1e-30F, 1.0F / total);
  diffuse_chance_ *= scale;
  specular_chance_ *= scale;
  glass_chance_ *= scale;
  coat_chance_ *= scale;
  sheen_chance_ *= scale;
  translucent_chance_ *= scale;
  entry_chance_ *= scale;
}

Lobes::Lobes(const Surface& surface, const Vec3& view, Float side, Transport transport)
    : in_(surface.shaders),
      view_(view),
      side_(side),
      viewed_(transport == Transport::kRadiance),
      flat_normal_(surface.normal * side),
      smooth_normal_(surface.shading_normal * side),
      front_(surface.front ^ (side < 0.0F)),
      bent_(false),
      filmed_(in_.Has(kFinishPart) ? in_.film_thickness > kThinnestFilm : Mask(false)),
      has_film_(Any(filmed_)) {
  diffuse_.normal = NormalOr(in_.normal, smooth_normal_);
  has_bumps_ = Any(Dot(in_.normal, in_.normal) > 0.0F);
  Vec3 under = Grey(Max(in_.principled, 0.0F));
  if (in_.Has(kLayersPart)) SetUpLayers(under);

  const Float metallic = Saturate(in_.metallic);
  Vec3 metal = under * metallic;
  under *= 1.0F - metallic;
  Vec3 normal = diffuse_.normal;
  Vec3 glass = Grey(0.0F);
  if (in_.Has(kGlossyPart)) {
    metal += Grey(Max(in_.glossy, 0.0F));
    normal = Select(in_.principled > 0.0F, normal, NormalOr(in_.glossy_normal, smooth_normal_));
  }
  Mask glassy(false);
  if (in_.Has(kGlassPart)) {
    glass = under * Saturate(in_.transmission);
    under *= 1.0F - Saturate(in_.transmission);
    glassy = (in_.glass > 0.0F) | (Sum(glass) > 0.0F);
  }
  // Principled's base is dimmed by a dielectric, unless the level is zero.
  const Mask shines =
      (Sum(metal) > 0.0F) | ((Sum(under) > 0.0F) & ((in_.specular_level > 0.0F) | filmed_));
  has_glass_ = Any(glassy);
  if (Any(shines | glassy)) normal = Mirroring(normal, shines | glassy);
  if (has_glass_) SetUpGlass(normal, glass);
  if (Any(shines)) SetUpSpecular(normal, metal, under);
  // A strand has no inside, and stays diffuse.
  if (in_.Has(kSubsurfacePart)) SetUpSubsurface(!surface.Has(kStrands), under);
  SetUpDiffuse(under);
  ShareChances();
  if (!in_.Has(kHairPart)) return;
  hairy_ = in_.hair > 0.0F;
  has_hair_ = Any(hairy_);
  connectable_ |= hairy_;
  if (has_hair_) hair_ = Hair(in_, smooth_normal_, view_);
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
