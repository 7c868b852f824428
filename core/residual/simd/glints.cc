#include "core/residual/simd/glints.h"

#include "core/render/simd/ggx.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

Glint::Glint(const Change& change, ChangedSet set, const Hits& hits, int at, Mask lanes) {
  const KeyLight& key = change.surface.key_light();
  Surface surface;
  LoadSurface((set == kGhostSet ? change.before : change.after), hits, at, lanes, Grey(1.0F),
              surface);
  const Vec3 toward = key.distant ? Broadcast(key.place) : Broadcast(key.place) - surface.position;
  to_light_ = Normalize(toward);
  normal_ = surface.shading_normal * CopySign(1.0F, Dot(surface.shading_normal, to_light_));
  Float alpha = surface.alpha;
  if (surface.has_extras) {
    alpha = Select(surface.extras.coat > 0.0F, Min(alpha, surface.extras.coat_alpha), alpha);
  }
  // A facet turns by half the angle that its reflection does.
  const Float blur2 = 0.25F * key.radius * key.radius / Dot(toward, toward);
  alpha_ = Clamp(Sqrt(alpha * alpha + blur2), 4 * kSmoothAlpha, 1.0F);
}

// Stretching a cosine lobe by alpha gives the facets, each by its projected area.
Vec3 Glint::Sample(const Vec2& u, Mask& valid) const {
  const Vec3 lobe = ToCosineLobe(ToDisk(u));
  const Vec3 h =
      Basis::Around(normal_).ToWorld(Normalize({lobe.x * alpha_, lobe.y * alpha_, lobe.z}));
  valid = Dot(h, to_light_) > 0.0F;
  return Reflect(to_light_, h);
}

Float Glint::Pdf(const Vec3& direction) const {
  const Vec3 h = Normalize(to_light_ + direction);
  const Float cosine = Dot(h, normal_);
  const Float facing = Dot(h, to_light_);
  return OrZero((cosine > 0.0F) & (facing > 0.0F),
                GgxD(normal_, h, alpha_) * cosine / (4.0F * facing));
}

Float FromChangePdf(const Change& change, const Aim& aim, const Crossings& crossings, int at,
                    Mask found, const Vec3& direction) {
  Float pdf = (1.0F - aim.glint_chance) * aim.LinePdf();
  if (!change.surface.glints()) return pdf;
  for (const ChangedSet set : {kDynamicSet, kGhostSet}) {
    const Hits& hits = set == kGhostSet ? crossings.ghost : crossings.dynamic;
    const Hit hit = LoadHit(hits, at);
    const Aim own = AimAt(change, hit, Mask(set == kGhostSet), found & hit.found(), direction);
    const Mask glossy = own.glint_chance > 0.0F;
    if (!Any(glossy)) continue;
    pdf += OrZero(glossy, own.area_pdf * own.glint_chance / Max(own.cosine, 1e-6F) *
                              Glint(change, set, hits, at, glossy).Pdf(direction));
  }
  return pdf;
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
