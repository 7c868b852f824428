#include "core/render/simd/bsdf.h"

#include "core/render/sheen_albedo.h"
#include "core/render/simd/ggx.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {
namespace {

constexpr float kCoatF0 = 0.04F;

// How far a shading normal falls short of facing `view`. It is never positive for a flat one.
HWY_INLINE Float Shortfall(const Vec3& shading, const Vec3& normal, const Vec3& view) {
  const Float height = Dot(normal, view);
  return Min(0.02F, 0.5F * Abs(height)) - Dot(shading, view) * CopySign(1.0F, height);
}

HWY_INLINE Vec3 BendToward(const Vec3& shading, const Vec3& normal, const Vec3& view, Mask& bent) {
  const Float shortfall = Shortfall(shading, normal, view);
  const Mask bends = shortfall > 0.0F;
  bent |= bends;
  return Any(bends) ? Select(bends, Normalize(shading + view * shortfall), shading) : shading;
}

HWY_INLINE Float SheenAlbedoOf(Float cosine, Float alpha) {
  PerLane<float> lanes = Spill(cosine);
  const PerLane<float> alphas = Spill(alpha);
  for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = SheenAlbedo(lanes[lane], alphas[lane]);
  return Load(lanes);
}

}  // namespace

Bsdf::Bsdf(const Surface& surface, const Vec3& wo, Transport transport)
    : surface_(surface), wo_(wo), transport_(transport), eta_(1.0F), solid_(false), bent_(false) {
  const bool bends = transport == Transport::kRadiance;
  normal_ = bends ? BendToward(surface.shading_normal, surface.normal, wo, bent_)
                  : surface.shading_normal;
  cos_o_ = Dot(normal_, wo);
  rough_ = surface.alpha >= kSmoothAlpha;
  any_specular_ = Any(surface.metallic + surface.specular > 0.0F);
  if (surface.has_extras) {
    const Extras& extras = surface.extras;
    any_transmission_ = Any(extras.transmission > 0.0F);
    any_coat_ = Any(extras.coat > 0.0F);
    any_sheen_ = Any(Largest(extras.sheen) > 0.0F);
    solid_ = extras.ior > 0.0F;
    any_specular_ |= Any(solid_);
    eta_ = Select(solid_, Select(surface.front, extras.ior, 1.0F / extras.ior), 1.0F);
    const Vec3 apart = extras.coat_normal - surface.shading_normal;
    bent_ |= (extras.coat > 0.0F) & (Dot(apart, apart) > 1e-9F);
    Mask coat_bent(false);
    coat_normal_ =
        bends ? BendToward(extras.coat_normal, surface.normal, wo, coat_bent) : extras.coat_normal;
  }
  WeighLobes();
}

// Schlick's term takes the cosine on the thinner side. Beyond the critical angle that is zero.
HWY_INLINE Float Bsdf::FresnelRise(Float cosine) const {
  if (!any_transmission_) return SchlickRise(cosine);
  const Float beyond = Sqrt(1.0F - (1.0F - cosine * cosine) / (eta_ * eta_));
  return SchlickRise(Select(eta_ < 1.0F, beyond, cosine));
}

// What a facet reflects: the dielectric's and the metal's Fresnel terms, mixed.
HWY_INLINE Vec3 Bsdf::SpecularTint(Float rise) const {
  const Float weight = Select(solid_ & (rise >= 1.0F), 1.0F, surface_.specular);
  return Lerp(Lerp(surface_.f0, Grey(1.0F), rise) * weight, Lerp(surface_.color, Grey(1.0F), rise),
              surface_.metallic);
}

// The share of light that gets through a dielectric facet to the base.
HWY_INLINE Float Bsdf::BaseShare(Float rise) const {
  const Float reflected = surface_.specular * Lerp(Largest(surface_.f0), 1.0F, rise);
  return OrZero(!(solid_ & (rise >= 1.0F)), (1.0F - surface_.metallic) * (1.0F - reflected));
}

// Radiance is squeezed into a narrower cone as it enters a denser medium; importance is not.
HWY_INLINE Vec3 Bsdf::TransmissionTint(Float rise) const {
  const Float squeeze = transport_ == Transport::kRadiance ? 1.0F / (eta_ * eta_) : Float(1.0F);
  return surface_.color * (BaseShare(rise) * surface_.extras.transmission * squeeze);
}

// glTF takes the coat's Fresnel term at the direction toward the camera.
HWY_INLINE Float Bsdf::CoatShare(const Vec3& wi) const {
  const Vec3& view = transport_ == Transport::kRadiance ? wo_ : wi;
  return surface_.extras.coat * Lerp(kCoatF0, 1.0F, SchlickRise(Abs(Dot(coat_normal_, view))));
}

HWY_INLINE Float Bsdf::SheenShade(Float cos_i) const {
  const Float alpha = surface_.extras.sheen_alpha;
  return 1.0F - Largest(surface_.extras.sheen) *
                    Max(SheenAlbedoOf(cos_o_, alpha), SheenAlbedoOf(Abs(cos_i), alpha));
}

// The chances guess each lobe's albedo. A rough lobe's facets see other Fresnel terms than the
// surface does, so it never loses its chance altogether.
void Bsdf::WeighLobes() {
  const Float color = Largest(surface_.color);
  Float diffuse = color;
  Float specular = 0.0F;
  Float transmission = 0.0F;
  Float coat = 0.0F;
  if (any_specular_) {
    const Float rise = FresnelRise(cos_o_);
    const Float present = Select(solid_, 1.0F, Max(surface_.specular, surface_.metallic));
    specular = Largest(SpecularTint(rise)) + OrZero(rough_, 0.01F * present);
    diffuse = color * Max(BaseShare(rise), 0.25F * (1.0F - surface_.metallic));
    if (any_transmission_) transmission = Select(rough_, diffuse, color * BaseShare(rise));
  } else {
    transmission = color;
  }
  if (surface_.has_extras) {
    const Extras& extras = surface_.extras;
    transmission = transmission * extras.transmission;
    diffuse = diffuse * (1.0F - extras.transmission) + 0.5F * Largest(extras.sheen);
    const Float cosine = Dot(coat_normal_, wo_);
    coat = OrZero(cosine > 0.0F, 2.0F * extras.coat * Lerp(kCoatF0, 1.0F, SchlickRise(cosine)));
  } else {
    transmission = 0.0F;
  }
  const Float total = diffuse + specular + transmission + coat;
  const Float scale = OrZero((total > 0.0F) & (cos_o_ > 0.0F), 1.0F / total);
  diffuse_chance_ = diffuse * scale;
  specular_chance_ = specular * scale;
  transmission_chance_ = transmission * scale;
  coat_chance_ = coat * scale;
  connectable_ = diffuse_chance_ + OrZero(rough_, specular_chance_ + transmission_chance_) > 0.0F;
  if (any_coat_) {
    connectable_ |= (coat_chance_ > 0.0F) & (surface_.extras.coat_alpha >= kSmoothAlpha);
  }
}

HWY_INLINE void Bsdf::AddReflection(const Vec3& wi, Mask reflects, BsdfValue& sum) const {
  const Float cos_i = Dot(normal_, wi);
  Float diffuse = cos_i * (1 / kPi);
  Float pdf = diffuse_chance_ * diffuse;
  if (any_transmission_) diffuse *= 1.0F - surface_.extras.transmission;
  Vec3 value;
  if (any_specular_) {
    const Vec3 h = Normalize(wo_ + wi);
    const Float rise = FresnelRise(Dot(wo_, h));
    const Float d = OrZero(rough_, GgxD(normal_, h, surface_.alpha));
    const SmithTerms smith = SmithTermsOf(cos_o_, cos_i, surface_.alpha);
    value =
        surface_.color * (diffuse * BaseShare(rise)) + SpecularTint(rise) * (d * smith.g2 * cos_i);
    pdf += specular_chance_ * d * smith.g1;
  } else {
    value = surface_.color * diffuse;
  }
  sum = {OrZero(reflects, value), OrZero(reflects, pdf)};
}

// A thin wall transmits the mirror image of its reflection. A solid refracts in its facets, after
// Walter and others, "Microfacet models for refraction through rough surfaces", 2007.
void Bsdf::AddTransmission(const Vec3& wi, Mask transmits, BsdfValue& sum) const {
  const Float cos_i = -Dot(normal_, wi);
  Vec3 h = wo_ + Select(solid_, wi * eta_, wi + normal_ * (2.0F * cos_i));
  const Float length2 = Dot(h, h);
  h = h * CopySign(1.0F / Sqrt(length2), Dot(h, normal_));
  const Float h_dot_o = Dot(h, wo_);
  const Float h_dot_i = -Dot(h, wi);
  transmits &= (!solid_) | ((h_dot_o > 0.0F) & (h_dot_i > 0.0F));

  // The density of the direction, relative to that of a reflection in the same facet.
  const Float spread = Select(solid_, 4.0F * h_dot_o * h_dot_i * eta_ * eta_ / length2, 1.0F);
  const Float d = GgxD(normal_, h, surface_.alpha) * spread;
  const SmithTerms smith = SmithTermsOf(cos_o_, cos_i, surface_.alpha);
  sum.value += OrZero(transmits, TransmissionTint(FresnelRise(h_dot_o)) * (d * smith.g2 * cos_i));
  sum.pdf += OrZero(transmits, transmission_chance_ * d * smith.g1);
}

// Sheen, with the "Charlie" distribution and Ashikhmin's visibility, and then the coat.
void Bsdf::AddLayers(const Vec3& wi, Mask reflects, BsdfValue& sum) const {
  const Extras& extras = surface_.extras;
  const Vec3 h = Normalize(wo_ + wi);
  if (any_sheen_) {
    const Float cos_i = Dot(normal_, wi);
    const Float power = 1.0F / Max(extras.sheen_alpha, kLeastSheenAlpha);
    const Float sin2 = Max(1.0F - Square(Dot(normal_, h)), 1e-12F);
    const Float fibres = (2.0F + power) * Exp(0.5F * power * Log(sin2)) * (0.5F / kPi);
    const Float sheen = fibres * cos_i / (4.0F * (cos_i + cos_o_ - cos_i * cos_o_));
    sum.value = sum.value * SheenShade(cos_i) + OrZero(reflects, extras.sheen * sheen);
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
HWY_INLINE Vec3 Bsdf::WithAdjointCorrection(const Vec3& value, const Vec3& wi) const {
  if (transport_ == Transport::kRadiance) return value;
  const Mask straight = (!bent_) & (Shortfall(normal_, surface_.normal, wi) <= 0.0F);
  const Float correction =
      cos_o_ * Dot(surface_.normal, wi) / (Dot(surface_.normal, wo_) * Dot(normal_, wi));
  return OrZero(straight, value * correction);
}

BsdfValue Bsdf::Evaluate(const Vec3& wi) const {
  // A direction counts only if both normals put it on the same side.
  const Float height = Dot(surface_.normal, wi);
  const Float cos_i = Dot(normal_, wi);
  const Mask reflects = connectable_ & (height > 0.0F) & (cos_i > 0.0F);
  BsdfValue sum;
  AddReflection(wi, reflects, sum);
  if (any_transmission_) {
    const Mask transmits =
        (transmission_chance_ > 0.0F) & rough_ & (height < 0.0F) & (cos_i < 0.0F);
    if (Any(transmits)) AddTransmission(wi, transmits, sum);
  }
  if (any_sheen_ || any_coat_) AddLayers(wi, reflects, sum);
  sum.value = WithAdjointCorrection(sum.value, wi);
  return sum;
}

HWY_INLINE Vec3 Bsdf::Transmit(const Vec3& h, Mask& valid) const {
  const Float cosine = Dot(wo_, h);
  const Float beyond2 = 1.0F - (1.0F - cosine * cosine) / (eta_ * eta_);
  const Vec3 refracted = h * (cosine / eta_ - Sqrt(beyond2)) - wo_ / eta_;
  // Reflecting in the normal's line and negating is reflecting in the surface's plane.
  const Vec3 mirrored = -Reflect(Reflect(wo_, h), normal_);
  const Vec3 wi = Select(solid_, refracted, Select(rough_, mirrored, -wo_));
  valid = ((!solid_) | (beyond2 > 0.0F)) & (Dot(normal_, wi) < 0.0F);
  return wi;
}

Vec3 Bsdf::DeltaWeight(const Vec3& wi, Mask transmits, Mask coats) const {
  const Float rise = FresnelRise(cos_o_);
  Vec3 weight = SpecularTint(rise) / specular_chance_;
  if (any_transmission_) {
    weight = Select(transmits, TransmissionTint(rise) / transmission_chance_, weight);
  }
  if (any_sheen_) weight *= SheenShade(Dot(normal_, wi));
  if (any_coat_) {
    const Float share = CoatShare(wi);
    weight = Select(coats, Grey(share / coat_chance_), weight * (1.0F - share));
  }
  return WithAdjointCorrection(weight, wi);
}

BsdfSample Bsdf::Sample(const Vec2& u) const {
  // Choose a lobe, and stretch what is left of the number.
  const Float specular_end = coat_chance_ + specular_chance_;
  const Float transmission_end = specular_end + transmission_chance_;
  const Mask coats = u.x < coat_chance_;
  const Mask mirrors = u.x < specular_end;
  const Mask microfacet = u.x < transmission_end;
  const Mask transmits = microfacet & !mirrors;
  const Float start = Select(
      microfacet, Select(mirrors, OrZero(!coats, coat_chance_), specular_end), transmission_end);
  const Float share =
      Select(microfacet,
             Select(mirrors, Select(coats, coat_chance_, specular_chance_), transmission_chance_),
             diffuse_chance_);
  const Vec2 disk = ToDisk({Min((u.x - start) / share, kBelowOne), u.y});

  const Basis basis = Basis::Around(any_coat_ ? Select(coats, coat_normal_, normal_) : normal_);
  BsdfSample sample{.direction = basis.ToWorld(ToCosineLobe(disk)), .valid = share > 0.0F};
  Mask delta(false);
  if (Any(microfacet)) {
    const Float alpha =
        any_coat_ ? Select(coats, surface_.extras.coat_alpha, surface_.alpha) : surface_.alpha;
    delta = microfacet & (alpha < kSmoothAlpha);
    const Vec3 h =
        Select(delta, basis.z, basis.ToWorld(SampleGgxVndf(basis.ToLocal(wo_), alpha, disk)));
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
  sample.valid &=
      (transmits & (height < 0.0F)) | ((!transmits) & (height > 0.0F) & (Dot(basis.z, wi) > 0.0F));

  const BsdfValue all = Evaluate(wi);
  sample.weight = all.value / all.pdf;
  sample.pdf = OrZero(!delta, all.pdf);
  if (Any(delta)) sample.weight = Select(delta, DeltaWeight(wi, transmits, coats), sample.weight);
  sample.valid &= Carries(sample.weight);
  return sample;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
