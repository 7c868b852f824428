// Arithmetic on Values, and on three of them. A condition is one or zero.
#pragma once

#include <glm/vec3.hpp>
#include <numbers>

#include "core/render/graph/builder.h"

namespace residua::shading {

inline constexpr float kPi = std::numbers::pi_v<float>;

inline Value operator+(Value a, Value b) { return Builder::Do(Op::kAdd, a, b); }
inline Value operator-(Value a, Value b) { return Builder::Do(Op::kSubtract, a, b); }
inline Value operator*(Value a, Value b) { return Builder::Do(Op::kMultiply, a, b); }
inline Value operator/(Value a, Value b) { return Builder::Do(Op::kDivide, a, b); }
inline Value operator-(Value a) { return 0 - a; }
inline Value Min(Value a, Value b) { return Builder::Do(Op::kMin, a, b); }
inline Value Max(Value a, Value b) { return Builder::Do(Op::kMax, a, b); }
inline Value Less(Value a, Value b) { return Builder::Do(Op::kLess, a, b); }
// Any number but zero counts as true.
inline Value Select(Value condition, Value yes, Value no) {
  return Builder::Do(Op::kSelect, condition, yes, no);
}
inline Value Floor(Value a) { return Builder::Do(Op::kFloor, a); }
inline Value Abs(Value a) { return Builder::Do(Op::kAbs, a); }
inline Value Sqrt(Value a) { return Builder::Do(Op::kSqrt, a); }
inline Value Sin(Value a) { return Builder::Do(Op::kSin, a); }
inline Value Cos(Value a) { return Builder::Do(Op::kCos, a); }
inline Value Atan2(Value y, Value x) { return Builder::Do(Op::kAtan2, y, x); }
inline Value Exp(Value a) { return Builder::Do(Op::kExp, a); }
inline Value Log(Value a) { return Builder::Do(Op::kLog, a); }
inline Value Power(Value a, Value b) { return Builder::Do(Op::kPower, a, b); }

inline Value Clamp(Value a, Value low, Value high) { return Min(Max(a, low), high); }
inline Value Saturate(Value a) { return Clamp(a, 0, 1); }
inline Value Fract(Value a) { return a - Floor(a); }
inline Value Sign(Value a) { return Less(0, a) - Less(a, 0); }
inline Value Trunc(Value a) { return Sign(a) * Floor(Abs(a)); }
// It has the sign of `a`.
inline Value Modulo(Value a, Value b) { return Select(b, a - b * Trunc(a / b), 0); }
inline Value Lerp(Value a, Value b, Value t) { return t.Is(1) ? b : a + t * (b - a); }
inline Value SmoothStep(Value t) { return t * t * (3 - 2 * t); }

// A vector or a colour.
struct Triple {
  Triple() = default;
  // NOLINTBEGIN(google-explicit-constructor): a number stands for a grey.
  Triple(Value all) : x(all), y(all), z(all) {}
  Triple(float all) : x(all), y(all), z(all) {}
  Triple(const glm::vec3& a) : x(a.x), y(a.y), z(a.z) {}
  Triple(const std::array<Value, 4>& a) : x(a[0]), y(a[1]), z(a[2]) {}
  // NOLINTEND(google-explicit-constructor)
  Triple(Value x, Value y, Value z) : x(x), y(y), z(z) {}

  Value operator[](int i) const { return i == 0 ? x : i == 1 ? y : z; }
  bool is_grey() const { return x == y && x == z; }
  bool Is(float number) const { return is_grey() && x.Is(number); }
  bool operator==(const Triple&) const = default;

  Value x, y, z;
};

// Applies `f` to each component.
template <typename F, typename... Triples>
Triple Each(const F& f, const Triples&... a) {
  return {f(a.x...), f(a.y...), f(a.z...)};
}

inline Triple operator+(const Triple& a, const Triple& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
inline Triple operator-(const Triple& a, const Triple& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
inline Triple operator*(const Triple& a, const Triple& b) {
  return {a.x * b.x, a.y * b.y, a.z * b.z};
}
inline Triple operator/(const Triple& a, const Triple& b) {
  return {a.x / b.x, a.y / b.y, a.z / b.z};
}
inline Triple operator-(const Triple& a) { return {-a.x, -a.y, -a.z}; }
// Without these, arithmetic on a Value and a number could mean either.
inline Value operator+(Value a, float b) { return a + Value(b); }
inline Value operator-(Value a, float b) { return a - Value(b); }
inline Value operator*(Value a, float b) { return a * Value(b); }
inline Value operator/(Value a, float b) { return a / Value(b); }
inline Value operator+(float a, Value b) { return Value(a) + b; }
inline Value operator-(float a, Value b) { return Value(a) - b; }
inline Value operator*(float a, Value b) { return Value(a) * b; }
inline Value operator/(float a, Value b) { return Value(a) / b; }

inline Triple Choose(Value condition, const Triple& yes, const Triple& no) {
  return Each([&](Value a, Value b) { return Select(condition, a, b); }, yes, no);
}
inline Triple Blend(const Triple& a, const Triple& b, const Triple& t) {
  return Each(Lerp, a, b, t);
}
inline Triple Positive(const Triple& a) { return Each(Max, a, Triple(0)); }
inline Value Sum(const Triple& a) { return a.x + a.y + a.z; }
inline Value Mean(const Triple& a) { return a.is_grey() ? a.x : Sum(a) * (1.0F / 3); }
inline Value Largest(const Triple& a) { return Max(a.x, Max(a.y, a.z)); }
inline Value Dot(const Triple& a, const Triple& b) { return Sum(a * b); }
inline Value Length(const Triple& a) { return Sqrt(Dot(a, a)); }
inline Triple Normalize(const Triple& a) { return a * (1 / Length(a)); }
inline Triple Cross(const Triple& a, const Triple& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
inline Value Luminance(const Triple& color) {
  return color.is_grey() ? color.x : Dot(color, {0.2126729F, 0.7151522F, 0.072175F});
}

// By its columns.
struct Matrix {
  Triple operator*(const Triple& a) const { return x * a.x + y * a.y + z * a.z; }
  Matrix Transposed() const { return {{x.x, y.x, z.x}, {x.y, y.y, z.y}, {x.z, y.z, z.z}}; }

  Triple x, y, z;
};

// Between our world, where +Y is up, and that of the nodes, where +Z is.
inline Triple ZUp(const Triple& a) { return {a.x, -a.z, a.y}; }
inline Triple YUp(const Triple& a) { return {a.x, a.z, -a.y}; }

}  // namespace residua::shading
