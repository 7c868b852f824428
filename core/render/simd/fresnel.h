// What a facet reflects, and what it lets through to the base.
#pragma once

#include "core/render/simd/ggx.h"
#include "core/render/simd/surface.h"
#include "core/render/thin_film.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct Fresnel {
  Vec3 reflected;  // The dielectric's and the metal's, mixed.
  Float base;
};

// Of Schlick's term, at an interface of relative index `eta`. It takes the cosine on the thinner
// side, which is zero beyond the critical angle.
HWY_INLINE Float DielectricRise(const Surface& surface, Float cosine, Float eta) {
  const Float beyond = Sqrt(1.0F - (1.0F - cosine * cosine) / (eta * eta));
  const Float rise = SchlickRise(Select(eta < 1.0F, beyond, cosine));
  if (!Any(surface.extras.nested)) return rise;
  // Between close indices that term is far too high, so there it follows Fresnel's equations:
  //   F = (r_s^2 + r_p^2) / 2
  const Float exact = 0.5F * (Square((cosine - eta * beyond) / (cosine + eta * beyond)) +
                              Square((eta * cosine - beyond) / (eta * cosine + beyond)));
  const Float f0 = Square((eta - 1.0F) / (eta + 1.0F));
  return Select(surface.extras.nested & (beyond > 0.0F),
                Clamp((exact - f0) / (1.0F - f0), 0.0F, kBelowOne), rise);
}

// `total` is where a solid reflects everything back inside.
HWY_INLINE Fresnel FresnelOf(const Surface& surface, Float rise, Mask total) {
  const Float weight = Select(total, 1.0F, surface.specular);
  const Float reflected = weight * Lerp(Largest(surface.f0), 1.0F, rise);
  return {Lerp(Lerp(surface.f0, Grey(1.0F), rise) * weight, Lerp(surface.color, Grey(1.0F), rise),
               surface.metallic),
          OrZero(!total, (1.0F - surface.metallic) * (1.0F - reflected))};
}

// Mixes in that of the surface under its thin film. The cosine is the one on the thinner side.
inline void AddThinFilm(const Surface& surface, Float cosine, Mask lanes, Fresnel& fresnel) {
  const Extras& extras = surface.extras;
  const PerLane3 films = Spill(Vec3{cosine, extras.film_ior, extras.film_thickness});
  const auto over = [&](const Vec3& f0, Mask wanted) HWY_ATTR {
    PerLane3 values = Spill(f0);
    for (const int lane : LanesOf(lanes & wanted)) {
      values.Set(
          lane, ThinFilmReflectance(films.x[lane], films.y[lane], films.z[lane], values.Get(lane)));
    }
    return Load(values);
  };
  const Vec3 dielectric = over(surface.f0 * surface.specular, surface.metallic < 1.0F);
  const Vec3 reflected =
      Lerp(dielectric, over(surface.color, surface.metallic > 0.0F), surface.metallic);
  const Float share = OrZero(lanes, extras.iridescence);
  fresnel = {Lerp(fresnel.reflected, reflected, share),
             Lerp(fresnel.base, (1.0F - surface.metallic) * (1.0F - Largest(dielectric)), share)};
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
