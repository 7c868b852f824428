#include "core/render/simd/gltf_bsdf.h"

#include "core/render/sheen_albedo.h"
#include "core/render/simd/bent_normals.h"
#include "core/render/simd/guiding/warping.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

// Above this alpha, a dielectric's highlight is too faint and wide to be missed beside its base.
constexpr float kWidestShine = 0.1F;

HWY_INLINE Float SheenAlbedoOf(Float cosine, Float alpha) {
  PerLane<float> lanes = Spill(cosine);
  const PerLane<float> alphas = Spill(alpha);
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = SheenAlbedo(lanes[lane], alphas[lane]);
  return Load(lanes);
}

}  // namespace

GltfBsdf::GltfBsdf(const Surface& surface, const Vec3& wo, Mask in_view, Transport transport)
    : surface_(surface),
      wo_(wo),
      transport_(transport),
      eta_(1.0F),
      solid_(false),
      passed_(false),
      keeps_view_(false),
      bent_(false) {
  rough_ = surface.alpha >= kSmoothAlpha;
  shiny_ = (surface.metallic > 0.0F) | ((surface.specular > 0.0F) & (surface.alpha < kWidestShine));
  any_specular_ = Any(surface.metallic + surface.specular > 0.0F);
  if (surface.has_extras) SetUpExtras(in_view);
  normal_ = facet_normal_ = surface.shading_normal;
  if (transport == Transport::kRadiance) {
    normal_ = BendToward(normal_, surface.normal, wo, bent_);
    facet_normal_ = BendFacets(normal_, surface.normal, wo, eta_, bent_);
    if (any_coat_) {
      Mask also_bent(false);
      coat_normal_ = BendForReflection(BendToward(coat_normal_, surface.normal, wo, also_bent),
                                       surface.normal, wo, surface.alpha, shiny_, also_bent);
    }
  }
  cos_o_ = Dot(facet_normal_, wo);
  if (any_anisotropy_) {
    const Extras& extras = surface.extras;
    const Vec3 across = Cross(facet_normal_, extras.tangent);
    const Mask aligned = (extras.alpha_along > 0.0F) & (Dot(across, across) > 1e-12F);
    frame_ = Basis::Around(facet_normal_);
    frame_.y = Select(aligned, Normalize(across), frame_.y);
    frame_.x = Select(aligned, Cross(frame_.y, facet_normal_), frame_.x);
    alpha_along_ = Max(extras.alpha_along, surface.alpha);
  }
  WeighLobes();
}

void GltfBsdf::SetUpExtras(Mask in_view) {
  const Extras& extras = surface_.extras;
  any_transmission_ = Any(extras.transmission > 0.0F);
  any_coat_ = Any(extras.coat > 0.0F);
  any_sheen_ = Any(Largest(extras.sheen) > 0.0F);
  any_anisotropy_ = Any(extras.alpha_along > 0.0F);
  any_film_ = Any(extras.iridescence > 0.0F);
  any_translucency_ = Any(extras.translucency > 0.0F);
  passed_ = extras.pane & !in_view;
  keeps_view_ = extras.pane & in_view & rough_;
  solid_ = (extras.ior > 0.0F) & !passed_;
  shiny_ |= extras.transmission + extras.coat + extras.iridescence > 0.0F;
  any_specular_ |= any_film_ || Any(solid_);
  eta_ = Select(solid_, Select(surface_.front, extras.ior, 1.0F / extras.ior), 1.0F);
  const Vec3 apart = extras.coat_normal - surface_.shading_normal;
  bent_ |= (extras.coat > 0.0F) & (Dot(apart, apart) > 1e-9F);
  coat_normal_ = extras.coat_normal;
}

HWY_INLINE Vec3 GltfBsdf::BendFacets(const Vec3& shading, const Vec3& normal, const Vec3& view,
                                     Float eta, Mask& bent) const {
  if (!Any(shiny_)) return shading;
  const Vec3 lifted = BendForReflection(shading, normal, view, surface_.alpha, shiny_, bent);
  return any_transmission_ ? BendForRefraction(lifted, normal, view, eta, solid_, bent) : lifted;
}

HWY_INLINE Fresnel GltfBsdf::FresnelAt(Float cosine) const {
  const Float rise =
      any_transmission_ ? DielectricRise(surface_, cosine, eta_) : SchlickRise(cosine);
  const Mask total = solid_ & (rise >= 1.0F);
  Fresnel fresnel = FresnelOf(surface_, rise, total);
  if (any_film_) {
    const Float thinner =
        Select(eta_ < 1.0F, Sqrt(1.0F - (1.0F - cosine * cosine) / (eta_ * eta_)), cosine);
    AddThinFilm(surface_, thinner, (surface_.extras.iridescence > 0.0F) & !total, fresnel);
  }
  return fresnel;
}

HWY_INLINE GltfBsdf::Facets GltfBsdf::FacetsAt(const Vec3& h, const Vec3& wi, Float cos_i) const {
  const Float alpha = surface_.alpha;
  if (!any_anisotropy_) return {GgxD(facet_normal_, h, alpha), SmithTermsOf(cos_o_, cos_i, alpha)};
  return {GgxD(frame_, h, alpha_along_, alpha), SmithTermsOf(frame_, wo_, wi, alpha_along_, alpha)};
}

// Radiance is squeezed into a narrower cone as it enters a denser medium; importance is not. Nor is
// it at a pane, where the light that enters is not squeezed either.
HWY_INLINE Vec3 GltfBsdf::TransmissionTint(const Fresnel& fresnel) const {
  const Mask squeezes = Mask(transport_ == Transport::kRadiance) & !surface_.extras.pane;
  return surface_.color * (fresnel.base * surface_.extras.transmission *
                           Select(squeezes, 1.0F / (eta_ * eta_), 1.0F));
}

// glTF takes the coat's Fresnel term at the direction toward the camera.
HWY_INLINE Float GltfBsdf::CoatShare(const Vec3& wi) const {
  const Vec3& view = transport_ == Transport::kRadiance ? wo_ : wi;
  return surface_.extras.coat * Lerp(kCoatF0, 1.0F, SchlickRise(Abs(Dot(coat_normal_, view))));
}

HWY_INLINE Float GltfBsdf::SheenShade(Float cos_i) const {
  const Float alpha = surface_.extras.sheen_alpha;
  return 1.0F - Largest(surface_.extras.sheen) *
                    Max(SheenAlbedoOf(Dot(normal_, wo_), alpha), SheenAlbedoOf(Abs(cos_i), alpha));
}

// The chances guess each lobe's albedo. A rough lobe's facets see other Fresnel terms than the
// surface does, so it never loses its chance altogether.
void GltfBsdf::WeighLobes() {
  const Float color = Largest(surface_.color);
  Float base = 1.0F;
  Float specular = 0.0F;
  Float transmission = color;
  Float translucent = 0.0F;
  Float coat = 0.0F;
  if (any_specular_) {
    const Fresnel fresnel = FresnelAt(cos_o_);
    const Float present = Select(solid_, 1.0F, Max(surface_.specular, surface_.metallic));
    specular = Largest(fresnel.reflected) + OrZero(rough_, 0.01F * present);
    base = Max(fresnel.base, 0.25F * (1.0F - surface_.metallic));
    transmission = color * Select(rough_, base, fresnel.base);
  }
  Float diffuse = color * base;
  if (surface_.has_extras) {
    const Extras& extras = surface_.extras;
    const Float opaque = 1.0F - extras.transmission;
    transmission = OrZero(!passed_, transmission * extras.transmission);
    translucent = Largest(extras.translucent_color) * base * opaque * extras.translucency;
    diffuse = diffuse * opaque * (1.0F - extras.translucency) + 0.5F * Largest(extras.sheen);
    const Float cosine = Dot(coat_normal_, wo_);
    coat = OrZero(cosine > 0.0F, 2.0F * extras.coat * Lerp(kCoatF0, 1.0F, SchlickRise(cosine)));
  } else {
    transmission = 0.0F;
  }
  const Float total = diffuse + specular + transmission + translucent + coat;
  const Float scale = OrZero((total > 0.0F) & (cos_o_ > 0.0F), 1.0F / total);
  diffuse_chance_ = diffuse * scale;
  specular_chance_ = specular * scale;
  transmission_chance_ = transmission * scale;
  translucent_chance_ = translucent * scale;
  coat_chance_ = coat * scale;
  connectable_ = diffuse_chance_ + translucent_chance_ +
                     OrZero(rough_, specular_chance_ + transmission_chance_) >
                 0.0F;
  if (any_coat_) {
    connectable_ |= (coat_chance_ > 0.0F) & (surface_.extras.coat_alpha >= kSmoothAlpha);
  }
}

HWY_INLINE void GltfBsdf::AddReflection(const Vec3& wi, Mask reflects, BsdfValue& sum) const {
  Float diffuse = Max(Dot(normal_, wi), 0.0F) * (1 / kPi);
  Float pdf = diffuse_chance_ * diffuse;
  if (surface_.has_extras)
    diffuse *= (1.0F - surface_.extras.transmission) * (1.0F - surface_.extras.translucency);
  Vec3 value;
  if (any_specular_) {
    const Vec3 h = Normalize(wo_ + wi);
    const Float cos_i = Dot(facet_normal_, wi);
    const Fresnel fresnel = FresnelAt(Dot(wo_, h));
    const auto [d, smith] = FacetsAt(h, wi, cos_i);
    const Mask glossy = rough_ & (cos_i > 0.0F);
    value = surface_.color * (diffuse * fresnel.base) +
            fresnel.reflected * OrZero(glossy, d * smith.g2 * cos_i);
    pdf += OrZero(glossy, specular_chance_ * d * smith.g1);
  } else {
    value = surface_.color * diffuse;
  }
  sum = {OrZero(reflects, value), OrZero(reflects, pdf)};
}

// A thin wall transmits the mirror image of its reflection. A solid refracts in its facets, after
// Walter and others, "Microfacet models for refraction through rough surfaces", 2007.
void GltfBsdf::AddTransmission(const Vec3& wi, Mask transmits, BsdfValue& sum) const {
  const Float cos_i = -Dot(facet_normal_, wi);
  Vec3 h = wo_ + Select(solid_, wi * eta_, wi + facet_normal_ * (2.0F * cos_i));
  const Float length2 = Dot(h, h);
  h = h * CopySign(1.0F / Sqrt(length2), Dot(h, facet_normal_));
  const Float h_dot_o = Dot(h, wo_);
  const Float h_dot_i = -Dot(h, wi);
  transmits &= (!solid_) | ((h_dot_o > 0.0F) & (h_dot_i > 0.0F));

  // The density of the direction, relative to that of a reflection in the same facet.
  const Float spread = Select(solid_, 4.0F * h_dot_o * h_dot_i * eta_ * eta_ / length2, 1.0F);
  const auto [unspread, smith] = FacetsAt(h, wi, cos_i);
  const Float d = unspread * spread;
  sum.value += OrZero(transmits, TransmissionTint(FresnelAt(h_dot_o)) * (d * smith.g2 * cos_i));
  sum.pdf += OrZero(transmits, transmission_chance_ * d * smith.g1);
}

// A Lambertian lobe on the far side, under the Fresnel term of its mirror image.
void GltfBsdf::AddTranslucency(const Vec3& wi, Mask transmits, BsdfValue& sum) const {
  const Extras& extras = surface_.extras;
  const Float cos_i = -Dot(normal_, wi);
  Float share = extras.translucency * (1.0F - extras.transmission);
  if (any_specular_)
    share *= FresnelAt(Dot(wo_, Normalize(wo_ + wi + normal_ * (2.0F * cos_i)))).base;
  sum.value += OrZero(transmits, extras.translucent_color * (share * cos_i * (1 / kPi)));
  sum.pdf += OrZero(transmits, translucent_chance_ * cos_i * (1 / kPi));
}

// Sheen, with the "Charlie" distribution and Ashikhmin's visibility, and then the coat.
void GltfBsdf::AddLayers(const Vec3& wi, Mask reflects, BsdfValue& sum) const {
  const Extras& extras = surface_.extras;
  const Vec3 h = Normalize(wo_ + wi);
  if (any_sheen_) {
    const Float cos_i = Dot(normal_, wi);
    const Float power = 1.0F / Max(extras.sheen_alpha, kLeastSheenAlpha);
    const Float sin2 = Max(1.0F - Square(Dot(normal_, h)), 1e-12F);
    const Float fibres = (2.0F + power) * Exp(0.5F * power * Log(sin2)) * (0.5F / kPi);
    const Float cos_o = Dot(normal_, wo_);
    const Float sheen = fibres * cos_i / (4.0F * (cos_i + cos_o - cos_i * cos_o));
    sum.value =
        sum.value * SheenShade(cos_i) + OrZero(reflects & (cos_i > 0.0F), extras.sheen * sheen);
  }
  if (any_coat_) {
    const Float cos_o = Dot(coat_normal_, wo_);
    const Float cos_i = Dot(coat_normal_, wi);
    const Mask coats = (coat_chance_ > 0.0F) & (extras.coat_alpha >= kSmoothAlpha) &
                       (cos_i > 0.0F) & (Dot(surface_.normal, wi) > 0.0F);
    const Float d = GgxD(coat_normal_, h, extras.coat_alpha);
    const SmithTerms smith = SmithTermsOf(cos_o, cos_i, extras.coat_alpha);
    const Float coat = d * smith.g2 * cos_i;
    sum.value = Lerp(sum.value, Grey(OrZero(coats, coat)), CoatShare(wi));
    sum.pdf += OrZero(coats, coat_chance_ * d * smith.g1);
  }
}

// Shading normals make the BSDF asymmetric: see Veach's thesis, section 5.3.
HWY_INLINE Vec3 GltfBsdf::WithAdjointCorrection(const Vec3& value, const Vec3& wi) const {
  if (transport_ == Transport::kRadiance) return value;
  // Ask what the camera's walk would, on its side of the surface.
  const Float side = CopySign(1.0F, Dot(surface_.normal, wi));
  const Vec3 normal = surface_.normal * side;
  Mask bent = bent_;
  BendFacets(BendToward(normal_ * side, normal, wi, bent), normal, wi,
             Select(side > 0.0F, eta_, 1.0F / eta_), bent);
  const Float correction =
      cos_o_ * Dot(surface_.normal, wi) / (Dot(surface_.normal, wo_) * Dot(normal_, wi));
  return OrZero(!bent, value * correction);
}

BsdfValue GltfBsdf::Evaluate(const Vec3& wi) const {
  // A direction counts only if both normals put it on the same side.
  const Float height = Dot(surface_.normal, wi);
  const Mask reflects = connectable_ & (height > 0.0F);
  BsdfValue sum;
  AddReflection(wi, reflects, sum);
  if (any_transmission_) {
    const Mask transmits =
        (transmission_chance_ > 0.0F) & rough_ & (height < 0.0F) & (Dot(facet_normal_, wi) < 0.0F);
    if (Any(transmits)) AddTransmission(wi, transmits, sum);
  }
  if (any_translucency_) {
    AddTranslucency(wi, (translucent_chance_ > 0.0F) & (height < 0.0F) & (Dot(normal_, wi) < 0.0F),
                    sum);
  }
  if (any_sheen_ || any_coat_) AddLayers(wi, reflects, sum);
  sum.value = WithAdjointCorrection(sum.value, wi);
  return sum;
}

// Smooth facets add nothing to a value, and nor does a coat without a chance.
Vec3 GltfBsdf::DiffusePart(const Vec3& wi) const {
  GltfBsdf matte = *this;
  matte.rough_ = Mask(false);
  matte.coat_chance_ = 0.0F;
  return matte.Evaluate(wi).value;
}

HWY_INLINE Vec3 GltfBsdf::Transmit(const Vec3& h, Mask& valid) const {
  const Float cosine = Dot(wo_, h);
  const Float beyond2 = 1.0F - (1.0F - cosine * cosine) / (eta_ * eta_);
  const Vec3 refracted = h * (cosine / eta_ - Sqrt(beyond2)) - wo_ / eta_;
  // Reflecting in the normal's line and negating is reflecting in the surface's plane.
  const Vec3 mirrored = -Reflect(Reflect(wo_, h), facet_normal_);
  const Vec3 wi = Select(solid_, refracted, Select(rough_, mirrored, -wo_));
  valid = ((!solid_) | (beyond2 > 0.0F)) & (Dot(facet_normal_, wi) < 0.0F);
  return wi;
}

Vec3 GltfBsdf::DeltaWeight(const Vec3& wi, Mask transmits, Mask coats) const {
  const Fresnel fresnel = FresnelAt(cos_o_);
  Vec3 weight = fresnel.reflected / specular_chance_;
  if (any_transmission_) {
    weight = Select(transmits, TransmissionTint(fresnel) / transmission_chance_, weight);
  }
  if (any_sheen_) weight *= SheenShade(Dot(normal_, wi));
  if (any_coat_) {
    const Float share = CoatShare(wi);
    weight = Select(coats, Grey(share / coat_chance_), weight * (1.0F - share));
  }
  return WithAdjointCorrection(weight, wi);
}

BsdfSample GltfBsdf::Sample(const Vec2& u, CosineWarp* warp) const {
  // Choose a lobe, and stretch what is left of the number.
  const Float specular_end = coat_chance_ + specular_chance_;
  const Float transmission_end = specular_end + transmission_chance_;
  const Mask coats = u.x < coat_chance_;
  const Mask mirrors = u.x < specular_end;
  const Mask microfacet = u.x < transmission_end;
  const Mask transmits = microfacet & !mirrors;
  const Float translucent_end = transmission_end + translucent_chance_;
  const Mask shines_through = (u.x < translucent_end) & !microfacet;
  const Float start =
      Select(microfacet, Select(mirrors, OrZero(!coats, coat_chance_), specular_end),
             Select(shines_through, transmission_end, translucent_end));
  const Float share =
      Select(microfacet,
             Select(mirrors, Select(coats, coat_chance_, specular_chance_), transmission_chance_),
             Select(shines_through, translucent_chance_, diffuse_chance_));
  const Vec2 rest{Min((u.x - start) / share, kBelowOne), u.y};
  const Mask scatters_back = !(microfacet | shines_through);
  const Vec2 disk = ToDisk(warp != nullptr ? warp->Numbers(scatters_back, rest) : rest);

  Vec3 axis = Select(microfacet, facet_normal_, normal_);
  if (any_coat_) axis = Select(coats, coat_normal_, axis);
  Basis basis = warp != nullptr ? warp->Around(axis) : Basis::Around(axis);
  BsdfSample sample{.direction = basis.ToWorld(ToCosineLobe(disk)),
                    .valid = share > 0.0F,
                    .diffuse = !microfacet};
  if (any_translucency_)
    sample.direction = Select(shines_through, -sample.direction, sample.direction);
  Mask delta(false);
  if (Any(microfacet)) {
    const Float alpha =
        any_coat_ ? Select(coats, surface_.extras.coat_alpha, surface_.alpha) : surface_.alpha;
    Float along = alpha;
    if (any_anisotropy_) {
      along = Select(coats, alpha, alpha_along_);
      basis = {Select(coats, basis.x, frame_.x), Select(coats, basis.y, frame_.y), axis};
    }
    delta = microfacet & (alpha < kSmoothAlpha);
    const Vec3 h =
        Select(delta, axis, basis.ToWorld(SampleGgxVndf(basis.ToLocal(wo_), along, alpha, disk)));
    sample.direction = Select(mirrors, Reflect(wo_, h), sample.direction);
    if (Any(transmits)) {
      Mask passes;
      sample.direction = Select(transmits, Transmit(h, passes), sample.direction);
      sample.valid &= passes | !transmits;
    }
    sample.direction = Normalize(sample.direction);
  }
  const Vec3& wi = sample.direction;
  const Float height = Dot(surface_.normal, wi);
  const Mask crosses = transmits | shines_through;
  sample.valid &=
      (crosses & (height < 0.0F)) | ((!crosses) & (height > 0.0F) & (Dot(axis, wi) > 0.0F));

  const BsdfValue all = Evaluate(wi);
  sample.weight = all.value / all.pdf;
  sample.pdf = OrZero(!delta, all.pdf);
  if (Any(delta)) sample.weight = Select(delta, DeltaWeight(wi, transmits, coats), sample.weight);
  sample.valid &= Carries(sample.weight);
  return sample;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
