// Vectors and colours with one lane for each ray.
#pragma once

#include <glm/vec3.hpp>

#include "core/render/simd/lanes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

struct Vec2 {
  Float x, y;
};

struct Vec3 {
  Float x, y, z;
};

HWY_INLINE Vec3 Grey(Float a) { return {a, a, a}; }
HWY_INLINE Vec3 Broadcast(const glm::vec3& a) { return {a.x, a.y, a.z}; }

HWY_INLINE Vec3 operator+(const Vec3& a, const Vec3& b) {
  return {a.x + b.x, a.y + b.y, a.z + b.z};
}
HWY_INLINE Vec3 operator-(const Vec3& a, const Vec3& b) {
  return {a.x - b.x, a.y - b.y, a.z - b.z};
}
HWY_INLINE Vec3 operator*(const Vec3& a, const Vec3& b) {
  return {a.x * b.x, a.y * b.y, a.z * b.z};
}
HWY_INLINE Vec3 operator*(const Vec3& a, Float b) { return {a.x * b, a.y * b, a.z * b}; }
HWY_INLINE Vec3 operator/(const Vec3& a, Float b) { return a * (1.0F / b); }
HWY_INLINE Vec3 operator-(const Vec3& a) { return {-a.x, -a.y, -a.z}; }
HWY_INLINE void operator+=(Vec3& a, const Vec3& b) { a = a + b; }
HWY_INLINE void operator*=(Vec3& a, const Vec3& b) { a = a * b; }
HWY_INLINE void operator*=(Vec3& a, Float b) { a = a * b; }

HWY_INLINE Float Dot(const Vec3& a, const Vec3& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
HWY_INLINE Vec3 Cross(const Vec3& a, const Vec3& b) {
  return {a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
HWY_INLINE Float Length(const Vec3& a) { return Sqrt(Dot(a, a)); }
HWY_INLINE Vec3 Normalize(const Vec3& a) { return a / Length(a); }
HWY_INLINE Vec3 Abs(const Vec3& a) { return {Abs(a.x), Abs(a.y), Abs(a.z)}; }
HWY_INLINE Vec3 Max(const Vec3& a, const Vec3& b) {
  return {Max(a.x, b.x), Max(a.y, b.y), Max(a.z, b.z)};
}
HWY_INLINE Float Largest(const Vec3& a) { return Max(a.x, Max(a.y, a.z)); }
HWY_INLINE Float Sum(const Vec3& a) { return a.x + a.y + a.z; }
HWY_INLINE Vec3 Exp(const Vec3& a) { return {Exp(a.x), Exp(a.y), Exp(a.z)}; }
HWY_INLINE Vec3 Lerp(const Vec3& a, const Vec3& b, Float t) { return a + (b - a) * t; }
HWY_INLINE Vec3 Select(Mask m, const Vec3& yes, const Vec3& no) {
  return {Select(m, yes.x, no.x), Select(m, yes.y, no.y), Select(m, yes.z, no.z)};
}
HWY_INLINE Vec3 OrZero(Mask m, const Vec3& a) {
  return {OrZero(m, a.x), OrZero(m, a.y), OrZero(m, a.z)};
}
// The mirror image of `w` in the line along the unit vector `axis`.
HWY_INLINE Vec3 Reflect(const Vec3& w, const Vec3& axis) {
  return axis * (2.0F * Dot(w, axis)) - w;
}

// Whether a colour is finite and not black.
HWY_INLINE Mask Carries(const Vec3& color) {
  const Float size = Sum(Abs(color));
  return (size > 0.0F) & (size < kInfinity);
}

// An orthonormal basis whose z is a given unit vector.
struct Basis {
  HWY_INLINE static Basis Around(const Vec3& z) {
    const Float sign = CopySign(1.0F, z.z);
    const Float scale = -1.0F / (sign + z.z);
    const Float shear = z.x * z.y * scale;
    return {{1.0F + sign * z.x * z.x * scale, sign * shear, -sign * z.x},
            {shear, sign + z.y * z.y * scale, -z.y},
            z};
  }
  HWY_INLINE Vec3 ToLocal(const Vec3& w) const { return {Dot(w, x), Dot(w, y), Dot(w, z)}; }
  HWY_INLINE Vec3 ToWorld(const Vec3& w) const { return x * w.x + y * w.y + z * w.z; }

  Vec3 x, y, z;
};

struct PerLane3 {
  HWY_INLINE glm::vec3 Get(int lane) const { return {x[lane], y[lane], z[lane]}; }
  HWY_INLINE void Set(int lane, const glm::vec3& a) {
    x[lane] = a.x;
    y[lane] = a.y;
    z[lane] = a.z;
  }

  PerLane<float> x, y, z;
};

HWY_INLINE PerLane3 Spill(const Vec3& a) { return {Spill(a.x), Spill(a.y), Spill(a.z)}; }
HWY_INLINE Vec3 Load(const PerLane3& from) { return {Load(from.x), Load(from.y), Load(from.z)}; }
HWY_INLINE Vec3 Load(const Column3& from, int at) {
  return {Load(&from.x[at]), Load(&from.y[at]), Load(&from.z[at])};
}
HWY_INLINE void Store(const Vec3& a, Column3& to, int at) {
  Store(a.x, &to.x[at]);
  Store(a.y, &to.y[at]);
  Store(a.z, &to.z[at]);
}
HWY_INLINE void Put(const Appender& appender, const Vec3& a, Column3& to) {
  appender.Put(a.x, to.x);
  appender.Put(a.y, to.y);
  appender.Put(a.z, to.z);
}

// Reads the fields of `table[index]` in each lane. Every lane's index must be valid.
template <typename Record>
class Records {
 public:
  // Gathers are slow, and a packet often wants no more than two records.
  HWY_INLINE Records(const Record* table, Uint index)
      : table_(table), offset_(index * uint32_t{sizeof(Record) / 4}) {
    const PerLane<uint32_t> indices = Spill(index);
    is_first_ = index == indices[0];
    const uint32_t other = All(is_first_) ? indices[0] : indices[*LanesOf(!is_first_)];
    first_ = &table[indices[0]];
    other_ = &table[other];
    only_two_ = All(is_first_ | (index == other));
  }

  HWY_INLINE Float operator[](float Record::*field) const {
    return Read<Float>(table_->*field, first_->*field, other_->*field);
  }
  HWY_INLINE Uint operator[](uint32_t Record::*field) const {
    return Read<Uint>(table_->*field, first_->*field, other_->*field);
  }
  HWY_INLINE Vec3 operator[](glm::vec3 Record::*field) const {
    const glm::vec3& base = table_->*field;
    const glm::vec3& first = first_->*field;
    const glm::vec3& other = other_->*field;
    return {Read<Float>(base.x, first.x, other.x), Read<Float>(base.y, first.y, other.y),
            Read<Float>(base.z, first.z, other.z)};
  }

 private:
  template <typename Value, typename T>
  HWY_INLINE Value Read(const T& base, const T& first, const T& other) const {
    return only_two_ ? Select(is_first_, Value(first), Value(other)) : Gather(&base, offset_);
  }

  const Record* table_;
  Uint offset_;
  Mask is_first_;
  const Record* first_;
  const Record* other_;
  bool only_two_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
