#include "core/render/simd/shaders/lobes.h"

#include "core/render/simd/guiding/warping.h"
#include "core/render/thin_film.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// A dielectric's reflectance, with a film where `lanes` have one. The film may reflect less than
// F0, so the tint scales it: fully at F0 and below, and not at all at one.
Vec3 Lobes::UnderFilm(const Vec3& bare, Float cosine, Float film_ior, Float eta, const Vec3& f0,
                      Mask lanes) const {
  const PerLane3 films = Spill(Vec3{cosine, film_ior, in_.film_thickness});
  const PerLane<float> etas = Spill(eta);
  PerLane3 values = Spill(bare);
  for (const int lane : LanesOf(lanes)) {
    values.Set(lane, PolarizedFilmReflectance(films.x[lane], films.y[lane], films.z[lane],
                                              {glm::vec3(etas[lane])}));
  }
  const Vec3 film = Load(values);
  const Float plain = F0Of(eta);
  const Vec3 share = Saturate((Grey(1.0F) - film) / (1.0F - plain));
  return Select(lanes & (plain > 1e-5F),
                Saturate(film * (Grey(1.0F) + share * (f0 / plain - Grey(1.0F)))), film);
}

Vec3 Lobes::DielectricAt(Float cosine) const {
  const Specular& specular = specular_;
  const Vec3 bare = Lerp(specular.f0, Grey(1.0F),
                         RiseOf(DielectricReflectance(cosine, specular.eta), specular.plain_f0));
  if (!has_film_) return bare;
  return UnderFilm(bare, cosine, Max(in_.film_ior, 1e-5F), specular.eta, specular.f0,
                   filmed_ & (Sum(specular.dielectric) > 0.0F));
}

Vec3 Lobes::MetalAt(Float cosine) const {
  const Specular& specular = specular_;
  Vec3 bare = specular.f82.At(cosine);
  if (!has_conductor_ && !has_film_) return bare;
  const Mask conducts = has_conductor_ ? specular.conducts : Mask(false);
  const Vec3 n = has_conductor_ ? Select(conducts, Positive(in_.glossy_color), specular.f82.f0)
                                : specular.f82.f0;
  const Vec3 k = Positive(in_.specular_tint);
  if (has_conductor_) bare = Select(conducts, ConductorReflectance(cosine, n, k), bare);
  if (!has_film_) return bare;

  Mask lanes = filmed_ & (Sum(specular.metal) > 0.0F);
  if (in_.Has(kGlossyPart)) lanes &= !((in_.glossy > 0.0F) & (in_.glossy_kind == kGlossyNode));
  const PerLane3 films = Spill(Vec3{cosine, Max(in_.film_ior, 1e-5F), in_.film_thickness});
  const PerLane3 first = Spill(n);
  const PerLane3 second = Spill(Select(conducts, k, specular.f82.At(F82Metal::kCosine)));
  const uint64_t conductors = LanesOf(conducts).bits();
  PerLane3 values = Spill(bare);
  for (const int lane : LanesOf(lanes)) {
    const Substrate metal = (conductors >> lane & 1) != 0
                                ? Substrate{first.Get(lane), second.Get(lane)}
                                : SubstrateOfMetal(first.Get(lane), second.Get(lane));
    values.Set(lane, PolarizedFilmReflectance(films.x[lane], films.y[lane], films.z[lane], metal));
  }
  return Load(values);
}

HWY_INLINE Vec3 Lobes::SpecularAt(Float cosine) const {
  Vec3 sum = Grey(0.0F);
  if (has_dielectric_) sum = specular_.dielectric * DielectricAt(cosine);
  if (has_metal_) sum += specular_.metal * MetalAt(cosine);
  return sum;
}

Lobes::Split Lobes::GlassAt(Float cosine) const {
  const Glass& glass = glass_;
  const Float plain = DielectricReflectance(cosine, glass.eta);
  Vec3 reflectance = Lerp(glass.f0, Grey(1.0F), RiseOf(plain, glass.plain_f0));
  if (has_film_) {
    reflectance = UnderFilm(reflectance, cosine, glass.film_ior, glass.eta, glass.f0,
                            filmed_ & (plain < 1.0F) & (Sum(glass.reflects) > 0.0F));
  }
  const Vec3 reflected = glass.reflects * reflectance;
  const Vec3 transmitted = OrZero(
      plain < 1.0F,
      Select(glass.refracts_only, glass.transmits, glass.transmits * (Grey(1.0F) - reflectance)));
  return {reflected, transmitted,
          OrZero(Sum(reflected) > 0.0F, Sum(reflected) / Sum(reflected + transmitted))};
}

// After Walter and others, "Microfacet models for refraction through rough surfaces", 2007. As in
// Cycles, radiance is not squeezed as it enters the glass.
void Lobes::AddGlass(const Vec3& wi, Float height, BsdfValue& sum) const {
  const Microfacets& facets = glass_.facets;
  const Vec3 local = facets.frame().ToLocal(wi);
  Mask lanes = (glass_chance_ > 0.0F) & facets.rough() & (local.z * height > 0.0F);
  if (!Any(lanes)) return;
  const Mask refracts = height < 0.0F;
  Vec3 h = facets.view() + local * Select(refracts, glass_.eta, 1.0F);
  const Float length2 = Dot(h, h);
  h *= CopySign(1.0F / Sqrt(length2), h.z);
  const Float h_dot_o = Dot(h, facets.view());
  const Float h_dot_i = Dot(h, local);
  lanes &= (h_dot_o > 0.0F) & (h_dot_i * height > 0.0F);

  // The density of the direction, relative to that of a reflection in the same facet.
  const Float spread =
      Select(refracts, -4.0F * h_dot_o * h_dot_i * Square(glass_.eta) / length2, 1.0F);
  const auto [value, pdf] = facets.At(h, local);
  const Split split = GlassAt(h_dot_o);
  sum.value +=
      OrZero(lanes, Select(refracts, split.transmitted, split.reflected) * (value * spread));
  sum.pdf += OrZero(lanes, glass_chance_ * pdf * spread *
                               Select(refracts, 1.0F - split.reflect_chance, split.reflect_chance));
}

void Lobes::AddLayers(const Vec3& wi, Float height, BsdfValue& sum) const {
  const auto shadow = [&](const Vec3& normal) HWY_ATTR {
    return has_bumps_ ? BumpShadow(smooth_normal_, normal, wi) : 1.0F;
  };
  if (has_translucent_) {
    const Float cosine = Max(-Dot(translucent_normal_, wi), 0.0F) * (1 / kPi);
    const Mask lanes = (translucent_chance_ > 0.0F) & (height < 0.0F);
    sum.value += OrZero(lanes, translucent_color_ * (cosine * shadow(translucent_normal_)));
    sum.pdf += OrZero(lanes, translucent_chance_ * cosine);
  }
  if (has_sheen_) {
    const auto [value, pdf] = sheen_.fuzz.Evaluate(wi);
    const Mask lanes = (sheen_chance_ > 0.0F) & (height > 0.0F);
    sum.value += OrZero(lanes, sheen_.color * (value.x * shadow(sheen_.fuzz.normal())));
    sum.pdf += OrZero(lanes, sheen_chance_ * pdf);
  }
  if (has_coat_) {
    const Microfacets& facets = coat_.facets;
    const Vec3 local = facets.frame().ToLocal(wi);
    const Mask lanes = (coat_chance_ > 0.0F) & facets.rough() & (height > 0.0F) & (local.z > 0.0F);
    if (!Any(lanes)) return;
    const Vec3 h = Normalize(facets.view() + local);
    const auto [value, pdf] = facets.At(h, local);
    const Float reflectance = DielectricReflectance(Dot(h, local), coat_.eta);
    sum.value += Grey(OrZero(lanes, coat_.weight * reflectance * value));
    sum.pdf += OrZero(lanes, coat_chance_ * pdf);
  }
}

// A direction counts only if the triangle and the lobe's normal put it on the same side.
BsdfValue Lobes::Evaluate(const Vec3& wi) const {
  const Float height = Dot(flat_normal_, wi);
  const Float cosine = Dot(diffuse_.normal, wi);
  const Mask diffuses = (height > 0.0F) & (cosine > 0.0F);
  Vec3 diffuse = diffuse_.color * (cosine * (1 / kPi));
  if (has_bumps_) diffuse *= BumpShadow(smooth_normal_, diffuse_.normal, wi);
  if (has_rough_diffuse_) diffuse *= diffuse_.rough.Factor(cosine, Dot(view_, wi));
  BsdfValue sum{OrZero(diffuses, diffuse), OrZero(diffuses, diffuse_chance_ * cosine * (1 / kPi))};
  if (has_dielectric_ || has_metal_) {
    const Microfacets& facets = specular_.facets;
    const Vec3 local = facets.frame().ToLocal(wi);
    const Mask lanes =
        (specular_chance_ > 0.0F) & facets.rough() & (height > 0.0F) & (local.z > 0.0F);
    if (Any(lanes)) {
      const Vec3 h = Normalize(facets.view() + local);
      const auto [value, pdf] = facets.At(h, local);
      sum.value += OrZero(lanes, SpecularAt(Dot(h, local)) * value);
      sum.pdf += OrZero(lanes, specular_chance_ * pdf);
    }
  }
  if (has_glass_) AddGlass(wi, height, sum);
  if (has_translucent_ || has_sheen_ || has_coat_) AddLayers(wi, height, sum);
  if (has_hair_) {
    const auto [value, pdf] = hair_.Evaluate(wi);
    sum = {Select(hairy_, value * in_.hair, sum.value), Select(hairy_, pdf, sum.pdf)};
  }
  return sum;
}

Vec3 Lobes::DiffusePart(const Vec3& wi) const {
  Lobes matte = *this;
  matte.specular_chance_ = matte.glass_chance_ = matte.coat_chance_ = 0.0F;
  matte.has_hair_ = false;
  return matte.Evaluate(wi).value;
}

Vec3 Lobes::DeltaAlbedo(const Pick& pick) const {
  Vec3 albedo = Grey(0.0F);
  if (has_dielectric_ || has_metal_) albedo = SpecularAt(specular_.facets.view().z);
  if (Any(pick.coat)) {
    const Float coat =
        has_coat_ ? coat_.weight * DielectricReflectance(coat_.facets.view().z, coat_.eta) : 0.0F;
    albedo = Select(pick.coat, Grey(coat), albedo);
  }
  if (Any(pick.glass)) {
    const Split split =
        has_glass_ ? GlassAt(glass_.facets.view().z) : Split{Grey(0.0F), Grey(0.0F), 0.0F};
    albedo = Select(pick.glass, Select(pick.refracts, split.transmitted, split.reflected), albedo);
  }
  return albedo;
}

// The facet decides between reflection and refraction. A rough one has used both numbers, so that
// choice takes a hash of them.
void Lobes::SampleGlass(Float stretched, const Vec2& u, Mask lanes, Pick& pick) const {
  const Microfacets& facets = glass_.facets;
  const Vec3 h = facets.SampleFacet(ToDisk({stretched, u.y}));
  const Float cosine = Dot(h, facets.view());
  const Float reflect_chance = GlassAt(cosine).reflect_chance;
  const Float choice =
      Select(facets.rough(), ToUnit(Mix(BitsOf(u.x) + Mix(BitsOf(u.y)))), stretched);
  const Mask refracts = choice >= reflect_chance;
  const Float beyond2 = 1.0F - (1.0F - cosine * cosine) / Square(glass_.eta);
  const Vec3 local =
      Select(refracts, h * (cosine / glass_.eta - Sqrt(beyond2)) - facets.view() / glass_.eta,
             Reflect(facets.view(), h));
  pick.direction = Select(lanes, facets.frame().ToWorld(local), pick.direction);
  pick.valid &= (!lanes) | ((cosine > 0.0F) & (refracts ^ (local.z > 0.0F)) &
                            ((!refracts) | (beyond2 > 0.0F)));
  pick.delta |= lanes & !facets.rough();
  pick.chance *= Select(lanes, Select(refracts, 1.0F - reflect_chance, reflect_chance), 1.0F);
  pick.normal = Select(lanes, facets.frame().z, pick.normal);
  pick.glass = lanes;
  pick.refracts = lanes & refracts;
}

Lobes::Pick Lobes::Sample(const Vec2& u, CosineWarp* warp) const {
  // Choose a lobe, and stretch what is left of the number. The diffuse lobe comes last.
  Float rest = u.x;
  Float chance = diffuse_chance_;
  Mask open(true);
  const auto choose = [&](bool present, Float share) HWY_ATTR {
    if (!present) return Mask(false);
    const Mask chosen = open & (rest < share);
    open &= !chosen;
    chance = Select(chosen, share, chance);
    rest = Select(open, rest - share, rest);
    return chosen;
  };
  const Mask enters = choose(has_entry_, entry_chance_);
  const Mask coats = choose(has_coat_, coat_chance_);
  const Mask mirrors = choose(has_dielectric_ || has_metal_, specular_chance_);
  const Mask glassy = choose(has_glass_, glass_chance_);
  const Mask sheens = choose(has_sheen_, sheen_chance_);
  const Mask shines_through = choose(has_translucent_, translucent_chance_);
  const Float stretched = Min(rest / chance, kBelowOne);
  Vec2 numbers{stretched, u.y};
  if (warp != nullptr) numbers = warp->Numbers(has_hair_ ? open & !hairy_ : open, numbers);
  const Vec2 disk = ToDisk(numbers);

  const Vec3 axis = has_translucent_ ? Select(shines_through, -translucent_normal_, diffuse_.normal)
                                     : diffuse_.normal;
  const Basis basis = warp != nullptr ? warp->Around(axis) : Basis::Around(axis);
  Pick pick{.direction = basis.ToWorld(ToCosineLobe(disk)),
            .valid = (chance > 0.0F) & !enters,
            .diffuse = !(coats | mirrors | glassy),
            .delta = Mask(false),
            .chance = chance,
            .normal = axis,
            .coat = coats,
            .glass = Mask(false),
            .refracts = Mask(false)};
  const auto reflect = [&](const Microfacets& facets, Mask lanes) HWY_ATTR {
    const Vec3 local = Reflect(facets.view(), facets.SampleFacet(disk));
    pick.direction = Select(lanes, facets.frame().ToWorld(local), pick.direction);
    pick.valid &= (!lanes) | (local.z > 0.0F);
    pick.delta |= lanes & !facets.rough();
    pick.normal = Select(lanes, facets.frame().z, pick.normal);
  };
  if (Any(mirrors)) reflect(specular_.facets, mirrors);
  if (Any(coats)) reflect(coat_.facets, coats);
  if (Any(glassy)) SampleGlass(stretched, u, glassy, pick);
  if (Any(sheens)) {
    pick.direction = Select(sheens, sheen_.fuzz.Sample(disk), pick.direction);
    pick.valid &= (!sheens) | (Dot(sheen_.fuzz.normal(), pick.direction) > 0.0F);
  }
  pick.direction = Normalize(pick.direction);
  const Float height = Dot(flat_normal_, pick.direction);
  pick.valid &= Select(pick.refracts | shines_through, -height, height) > 0.0F;
  if (has_hair_) {
    pick.direction = Select(hairy_, hair_.Sample(u), pick.direction);
    pick.valid |= hairy_;
    pick.diffuse &= !hairy_;
  }
  return pick;
}

// By a cosine lobe, or refracted at a visible facet. As in Cycles, masking takes nothing from that.
Entry Lobes::Enter(const Vec2& u) const {
  if (!has_entry_) return {Grey(0.0F), Grey(0.0F), Mask(false)};
  const Float rest = u.x / entry_chance_;
  const Float share = in_.entry_diffuse;
  const Mask diffuse = rest < share;
  const Vec2 disk =
      ToDisk({Min(Select(diffuse, rest / share, (rest - share) / (1.0F - share)), kBelowOne), u.y});
  const Basis frame = Basis::Around(entry_normal_);
  const Vec3 view = frame.ToLocal(view_);
  const Float alpha = Max(in_.entry_alpha, 1e-4F);
  const Vec3 h = SampleGgxVndf(view, alpha, alpha, disk);
  const Float cosine = Dot(h, view);
  const Float inverse = 1.0F / in_.entry_ior;
  const Vec3 refracted =
      h * (cosine * inverse - Sqrt(1.0F - Square(inverse) * (1.0F - cosine * cosine))) -
      view * inverse;
  const Vec3 direction = Normalize(frame.ToWorld(Select(diffuse, -ToCosineLobe(disk), refracted)));
  return {
      direction, entry_weight_ / entry_chance_,
      (u.x < entry_chance_) & (diffuse | (view.z > 0.0F)) & (Dot(flat_normal_, direction) < 0.0F)};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
