// Arithmetic as nodes have it: what would be undefined is zero.
#pragma once

#include "core/render/simd/lanes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

// The registers that an instruction's list names.
class Arguments {
 public:
  Arguments(const float* registers, const uint32_t* list) : registers_(registers), list_(list) {}
  HWY_INLINE Float operator[](int i) const { return Load(registers_ + size_t{list_[i]} * kLanes); }

 private:
  const float* registers_;
  const uint32_t* list_;
};

// Also for a NaN, it is within the range of an integer.
HWY_INLINE Float Bounded(Float x) { return Clamp(x, -0x1p30F, 0x1p30F); }
HWY_INLINE Float Floor(Float x) {
  if (kLanes > 1) return hn::Floor(x.raw);
  // Highway's scalar one is slow.
  const Float whole = ToFloat(Truncate(Bounded(x)));
  return Select(Abs(x) < 0x1p23F, whole - OrZero(x < whole, 1.0F), x);
}
HWY_INLINE Float Saturate(Float x) { return Clamp(x, 0.0F, 1.0F); }
HWY_INLINE Float Divide(Float a, Float b) { return OrZero(!(b == 0.0F), a / b); }
HWY_INLINE Float Exponential(Float x) { return Exp(Min(x, 88.0F)); }

// The same angle, within the range that Highway's sine is good for.
HWY_INLINE Float Unwound(Float x) {
  return Clamp(Select(Abs(x) < 3e4F, x, x - Floor(x * (0.5F / kPi)) * (2 * kPi)), -3e4F, 3e4F);
}

HWY_INLINE Float Atan2(Float y, Float x) {
  const Float tangent = Divide(Min(Abs(x), Abs(y)), Max(Abs(x), Abs(y)));
  Float angle = hn::Atan(FloatTag(), tangent.raw);
  angle = Select(Abs(y) > Abs(x), kPi / 2 - angle, angle);
  return CopySign(Select(x < 0.0F, kPi - angle, angle), y);
}

// A negative base needs a whole exponent. Whole powers of whole numbers come out whole.
HWY_INLINE Float Power(Float base, Float exponent) {
  const Mask whole = exponent == Floor(exponent);
  Float size = OrZero(Abs(base) > 0.0F, Exponential(exponent * Log(Abs(base))));
  size = Select(whole & (exponent > 0.0F) & (base == Floor(base)), Floor(size + 0.5F), size);
  const Mask even = exponent * 0.5F == Floor(exponent * 0.5F);
  size = Select(base < 0.0F, OrZero(whole, Select(even, size, -size)), size);
  return Select(exponent == 0.0F, 1.0F, size);
}

// ((x + 0.055) / 1.055)^2.4 above its straight foot. Up to white, y^0.4 is a polynomial in the root
// of y, fitted by least squares to within 4e-5.
HWY_INLINE Float FromSrgb(Float x) {
  const Float y = (x + 0.055F) * (1 / 1.055F);
  const Float s = Sqrt(y);
  Float curved =
      y * y *
      (((((0.0932684F * s - 0.3881078F) * s + 0.6958591F) * s - 0.7627010F) * s + 1.3246125F) * s +
       0.0370816F);
  if (const Mask bright = x > 1.001F; Any(bright)) curved = Select(bright, Power(y, 2.4F), curved);
  return Select(x < 0.04045F, Max(x, 0.0F) * (1 / 12.92F), curved);
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
