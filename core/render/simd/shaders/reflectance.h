// Fresnel terms of Blender's shaders, and their means over rough surfaces.
#pragma once

#include "core/render/ggx_albedo.h"
#include "core/render/simd/ggx.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

HWY_INLINE Float Saturate(Float a) { return Clamp(a, 0.0F, 1.0F); }
HWY_INLINE Vec3 Saturate(const Vec3& a) { return {Saturate(a.x), Saturate(a.y), Saturate(a.z)}; }
HWY_INLINE Vec3 Positive(const Vec3& a) { return Max(a, Grey(0.0F)); }
HWY_INLINE Vec3 Ratio(const Vec3& a, const Vec3& b) { return {a.x / b.x, a.y / b.y, a.z / b.z}; }

HWY_INLINE Float F0Of(Float eta) { return Square((eta - 1.0F) / (eta + 1.0F)); }

// Fresnel's equations for unpolarized light, with g = eta cos_beyond:
//   F = ((g - c) / (g + c))^2 (1 + ((c (g + c) - 1) / (c (g - c) + 1))^2) / 2
HWY_INLINE Float DielectricReflectance(Float c, Float eta) {
  const Float g = Sqrt(eta * eta - 1.0F + c * c);
  const Float above = Square(c * (g + c) - 1.0F);
  const Float below = Square(c * (g - c) + 1.0F);
  return Select(g > 0.0F, 0.5F * Square(g - c) * (above + below) / (Square(g + c) * below), 1.0F);
}

// How far a reflectance has come from F0 toward one. A tinted F0 rises by the same share.
HWY_INLINE Float RiseOf(Float reflectance, Float f0) {
  return Saturate((reflectance - f0) / (1.0F - f0));
}

// Over the cosine-weighted hemisphere, by the fits of Kulla and Conty, "Revisiting physically based
// shading at Imageworks", 2017.
HWY_INLINE Float MeanDielectricReflectance(Float eta) {
  return Select(eta < 1.0F, 0.997118F + eta * (0.1014F - eta * (0.965241F + 0.130607F * eta)),
                (eta - 1.0F) / (4.08567F + 1.00071F * eta));
}

// The same equations for the index n + ik, with u + iv = sqrt((n + ik)^2 - sin^2).
HWY_INLINE Float ConductorReflectance(Float c, Float n, Float k) {
  const Float real = n * n - k * k;
  const Float imaginary = 2.0F * n * k;
  const Float shifted = real - (1.0F - c * c);
  const Float size = Sqrt(shifted * shifted + imaginary * imaginary);
  const Float u = Sqrt(0.5F * (size + shifted));
  const Float v = Sqrt(0.5F * (size - shifted));
  const Float s = (Square(c - u) + v * v) / (Square(c + u) + v * v);
  const Float p = (Square(real * c - u) + Square(imaginary * c - v)) /
                  (Square(real * c + u) + Square(imaginary * c + v));
  return Min(0.5F * (s + p), 1.0F);
}

HWY_INLINE Vec3 ConductorReflectance(Float c, const Vec3& n, const Vec3& k) {
  return {ConductorReflectance(c, n.x, k.x), ConductorReflectance(c, n.y, k.y),
          ConductorReflectance(c, n.z, k.z)};
}

// A metal by Kutz, Hasan and Edmondson, "Novel aspects of the Adobe Standard Material", 2021:
//   F = Schlick(f0) - dip cos (1 - cos)^6,  whose dip is deepest at a cosine of 1/7, or 82 degrees.
struct F82Metal {
  static constexpr float kCosine = 1.0F / 7;
  static constexpr float kRise = 7776.0F / 16807;  // (6/7)^5

  HWY_INLINE static Vec3 SchlickAt82(const Vec3& f0) { return Lerp(f0, Grey(1.0F), kRise); }
  HWY_INLINE static F82Metal Through(const Vec3& f0, const Vec3& f82) {
    return {f0, (SchlickAt82(f0) - f82) * (1 / (kCosine * (1 - kCosine) * kRise))};
  }

  HWY_INLINE Vec3 At(Float cosine) const {
    const Float rise = SchlickRise(cosine);
    return Saturate(Lerp(f0, Grey(1.0F), rise) - dip * (cosine * (1.0F - cosine) * rise));
  }
  HWY_INLINE Vec3 Mean() const { return Lerp(f0, Grey(1.0F), 1.0F / 21) - dip * (1.0F / 126); }

  Vec3 f0, dip;
};

// A table's value at a point, and its mean over all views.
struct TabledAlbedo {
  Float value, mean;
};

// Where each lane lies in the slices of a table.
class TablePlace {
 public:
  HWY_INLINE TablePlace(const AlbedoTable& table, Float roughness, Float cosine) : table_(table) {
    const Uint x = Split(roughness, across_);
    cell_ = Split(cosine, down_) * static_cast<uint32_t>(table.steps) + x;
  }

  HWY_INLINE TabledAlbedo In(Uint slice) const {
    const PerLane<uint32_t> cells =
        Spill(cell_ + slice * static_cast<uint32_t>(table_.steps * table_.steps));
    PerLane<const float*> from;
    for (int lane = 0; lane < kLanes; ++lane) from[lane] = table_.cells[cells[lane]].corners.data();
    const auto [a, b, c, d] = GatherFour(from, 0);
    const auto means = GatherFour(from, 4);
    return {Lerp(Lerp(a, b, across_), Lerp(c, d, across_), down_),
            Lerp(means[0], means[1], across_)};
  }

  // Between the slices of two indices, which are counted from `first`.
  HWY_INLINE TabledAlbedo AtIndex(Float eta, Uint first = 0U) const {
    Float share;
    const Uint slice = first + Split(Sqrt(Abs(eta - 1.0F) / (eta + 1.0F)), share);
    const TabledAlbedo low = In(slice);
    const TabledAlbedo high = In(slice + 1U);
    return {Lerp(low.value, high.value, share), Lerp(low.mean, high.mean, share)};
  }

 private:
  // NaN counts as zero.
  HWY_INLINE Uint Split(Float value, Float& rest) const {
    const Float place = Clamp(value, 0.0F, 0.999999F) * static_cast<float>(table_.steps);
    const Uint whole = Truncate(place);
    rest = place - ToFloat(whole);
    return whole;
  }

  const AlbedoTable& table_;
  Uint cell_;
  Float across_, down_;
};

// What later bounces among the facets add, as a factor on the first (Turquin, "Practical multiple
// scattering compensation for microfacet models", 2019), for a mean reflectance F:
//   1 + F_ms (1 - E) / E,  with F_ms = F E_mean / (1 - F (1 - E_mean))
HWY_INLINE Vec3 MultiscatterGain(const TabledAlbedo& albedo, const Vec3& reflectance) {
  const Float missing = albedo.mean * (1.0F - albedo.value) / albedo.value;
  return Grey(1.0F) + Ratio(reflectance * missing, Grey(1.0F) - reflectance * (1.0F - albedo.mean));
}

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
