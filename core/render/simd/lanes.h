// Numbers with one lane for each ray of a packet. The files in a simd/ folder are compiled once
// for each instruction set, into a namespace of that set's name; the scalar build has one lane.
//
// A lane that a mask has turned off may hold anything, NaN included: select, never multiply by 0.
// Nor may it decide, by way of Any, what becomes of the lanes that are on.
#pragma once

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <numbers>

#include "core/render/batch.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::ScalableTag<float>;
using UintTag = hn::ScalableTag<uint32_t>;
using IntTag = hn::ScalableTag<int32_t>;

inline constexpr int kLanes = static_cast<int>(hn::MaxLanes(FloatTag()));
inline constexpr float kPi = std::numbers::pi_v<float>;
inline constexpr float kInfinity = std::numeric_limits<float>::infinity();
inline constexpr float kBelowOne = 0x1.fffffep-1F;

// NOLINTBEGIN(google-explicit-constructor): a constant stands for itself in every lane.
struct Mask {
  Mask() = default;
  HWY_INLINE Mask(hn::Mask<FloatTag> mask) : raw(mask) {}
  HWY_INLINE explicit Mask(bool value) : raw(hn::FirstN(FloatTag(), value ? kLanes : 0)) {}
  hn::Mask<FloatTag> raw;
};

struct Float {
  Float() = default;
  HWY_INLINE Float(hn::Vec<FloatTag> lanes) : raw(lanes) {}
  HWY_INLINE Float(float value) : raw(hn::Set(FloatTag(), value)) {}
  hn::Vec<FloatTag> raw;
};

// Comparisons and conversions take it as below 2^31.
struct Uint {
  Uint() = default;
  HWY_INLINE Uint(hn::Vec<UintTag> lanes) : raw(lanes) {}
  HWY_INLINE Uint(uint32_t value) : raw(hn::Set(UintTag(), value)) {}
  hn::Vec<UintTag> raw;
};
// NOLINTEND(google-explicit-constructor)

// Masks.

HWY_INLINE Mask operator&(Mask a, Mask b) { return hn::And(a.raw, b.raw); }
HWY_INLINE Mask operator|(Mask a, Mask b) { return hn::Or(a.raw, b.raw); }
HWY_INLINE Mask operator^(Mask a, Mask b) { return hn::Xor(a.raw, b.raw); }
HWY_INLINE Mask operator!(Mask a) { return hn::Not(a.raw); }
HWY_INLINE void operator&=(Mask& a, Mask b) { a = a & b; }
HWY_INLINE void operator|=(Mask& a, Mask b) { a = a | b; }
HWY_INLINE bool Any(Mask a) { return !hn::AllFalse(FloatTag(), a.raw); }
HWY_INLINE bool All(Mask a) { return hn::AllTrue(FloatTag(), a.raw); }
HWY_INLINE int Count(Mask a) { return static_cast<int>(hn::CountTrue(FloatTag(), a.raw)); }

// The lanes of the packet at `at` that lie before `count`.
HWY_INLINE Mask Within(int at, int count) {
  return hn::FirstN(FloatTag(), count - at < kLanes ? count - at : kLanes);
}

// Iterates over the lanes that are on: `for (int lane : LanesOf(mask))`.
class LanesOf {
 public:
  HWY_INLINE explicit LanesOf(Mask mask) {
    hn::StoreMaskBits(FloatTag(), mask.raw, reinterpret_cast<uint8_t*>(&bits_));
  }
  HWY_INLINE uint64_t bits() const { return bits_; }
  HWY_INLINE LanesOf begin() const { return *this; }
  HWY_INLINE static uint64_t end() { return 0; }
  HWY_INLINE bool operator!=(uint64_t end) const { return bits_ != end; }
  HWY_INLINE int operator*() const { return std::countr_zero(bits_); }
  HWY_INLINE void operator++() { bits_ &= bits_ - 1; }

 private:
  uint64_t bits_ = 0;
};

// Floats.

HWY_INLINE Float operator+(Float a, Float b) { return a.raw + b.raw; }
HWY_INLINE Float operator-(Float a, Float b) { return a.raw - b.raw; }
HWY_INLINE Float operator*(Float a, Float b) { return a.raw * b.raw; }
HWY_INLINE Float operator/(Float a, Float b) { return a.raw / b.raw; }
HWY_INLINE Float operator-(Float a) { return hn::Neg(a.raw); }
HWY_INLINE void operator+=(Float& a, Float b) { a = a + b; }
HWY_INLINE void operator*=(Float& a, Float b) { a = a * b; }
HWY_INLINE Mask operator<(Float a, Float b) { return a.raw < b.raw; }
HWY_INLINE Mask operator>(Float a, Float b) { return a.raw > b.raw; }
HWY_INLINE Mask operator<=(Float a, Float b) { return a.raw <= b.raw; }
HWY_INLINE Mask operator>=(Float a, Float b) { return a.raw >= b.raw; }
HWY_INLINE Mask operator==(Float a, Float b) { return a.raw == b.raw; }
HWY_INLINE Float Select(Mask m, Float yes, Float no) {
  return hn::IfThenElse(m.raw, yes.raw, no.raw);
}
HWY_INLINE Float OrZero(Mask m, Float a) { return hn::IfThenElseZero(m.raw, a.raw); }
// Both give `b` if either is NaN, as x86's own instructions do.
HWY_INLINE Float Min(Float a, Float b) {
  return kLanes > 1 ? hn::Min(a.raw, b.raw) : Select(a < b, a, b);
}
HWY_INLINE Float Max(Float a, Float b) {
  return kLanes > 1 ? hn::Max(a.raw, b.raw) : Select(a > b, a, b);
}
HWY_INLINE Float Clamp(Float a, Float low, Float high) { return Min(Max(a, low), high); }
HWY_INLINE Float Abs(Float a) { return hn::Abs(a.raw); }
HWY_INLINE Float CopySign(Float size, Float sign) { return hn::CopySign(size.raw, sign.raw); }
HWY_INLINE Float Square(Float a) { return a * a; }
HWY_INLINE Float Sqrt(Float a) { return hn::Sqrt(Max(a, 0.0F).raw); }
HWY_INLINE Float Exp(Float a) { return hn::Exp(FloatTag(), Max(a, -80.0F).raw); }
HWY_INLINE Float Log(Float a) { return hn::Log(FloatTag(), a.raw); }
HWY_INLINE Float Sin(Float a) { return hn::Sin(FloatTag(), a.raw); }
HWY_INLINE Float Cos(Float a) { return hn::Cos(FloatTag(), a.raw); }
HWY_INLINE Float Asin(Float a) { return hn::Asin(FloatTag(), Clamp(a, -1.0F, 1.0F).raw); }
HWY_INLINE Float Lerp(Float a, Float b, Float t) { return a + t * (b - a); }

// Integers.

HWY_INLINE hn::Vec<IntTag> Signed(Uint a) { return hn::BitCast(IntTag(), a.raw); }
HWY_INLINE Uint operator+(Uint a, Uint b) { return a.raw + b.raw; }
HWY_INLINE Uint operator-(Uint a, Uint b) { return a.raw - b.raw; }
HWY_INLINE Uint operator*(Uint a, Uint b) { return a.raw * b.raw; }
HWY_INLINE Uint operator&(Uint a, Uint b) { return hn::And(a.raw, b.raw); }
HWY_INLINE Uint operator|(Uint a, Uint b) { return hn::Or(a.raw, b.raw); }
HWY_INLINE Uint operator^(Uint a, Uint b) { return hn::Xor(a.raw, b.raw); }
HWY_INLINE Uint operator<<(Uint a, int bits) { return hn::ShiftLeftSame(a.raw, bits); }
HWY_INLINE Uint operator>>(Uint a, int bits) { return hn::ShiftRightSame(a.raw, bits); }
HWY_INLINE Mask operator==(Uint a, Uint b) { return hn::RebindMask(FloatTag(), a.raw == b.raw); }
HWY_INLINE Mask operator<(Uint a, Uint b) {
  return hn::RebindMask(FloatTag(), Signed(a) < Signed(b));
}
HWY_INLINE Uint Select(Mask m, Uint yes, Uint no) {
  return hn::IfThenElse(hn::RebindMask(UintTag(), m.raw), yes.raw, no.raw);
}
HWY_INLINE Uint LaneNumbers(uint32_t first) { return hn::Iota(UintTag(), first); }
HWY_INLINE Uint Permute(Uint a, Uint lanes) {
  return hn::TableLookupLanes(a.raw, hn::IndicesFromVec(UintTag(), lanes.raw));
}
HWY_INLINE Float ToFloat(Uint a) { return hn::ConvertTo(FloatTag(), Signed(a)); }
HWY_INLINE Uint Truncate(Float a) { return hn::BitCast(UintTag(), hn::ConvertTo(IntTag(), a.raw)); }
HWY_INLINE Uint BitsOf(Float a) { return hn::BitCast(UintTag(), a.raw); }
HWY_INLINE Float FromBits(Uint a) { return hn::BitCast(FloatTag(), a.raw); }

// Memory.

// One value for each lane, for code that works lane by lane.
template <typename T>
struct alignas(sizeof(T) * kLanes) PerLane : std::array<T, kLanes> {};

HWY_INLINE Float Load(const float* from) { return hn::LoadU(FloatTag(), from); }
HWY_INLINE Uint Load(const uint32_t* from) { return hn::LoadU(UintTag(), from); }
HWY_INLINE void Store(Float a, float* to) { hn::StoreU(a.raw, FloatTag(), to); }
HWY_INLINE void Store(Uint a, uint32_t* to) { hn::StoreU(a.raw, UintTag(), to); }
HWY_INLINE Float Load(const PerLane<float>& from) { return Load(from.data()); }
HWY_INLINE Uint Load(const PerLane<uint32_t>& from) { return Load(from.data()); }

HWY_INLINE PerLane<float> Spill(Float a) {
  PerLane<float> lanes;
  Store(a, lanes.data());
  return lanes;
}
HWY_INLINE PerLane<uint32_t> Spill(Uint a) {
  PerLane<uint32_t> lanes;
  Store(a, lanes.data());
  return lanes;
}

// `first[index]` in each lane, also in those that are off.
HWY_INLINE Float Gather(const float* first, Uint index) {
  return hn::GatherIndex(FloatTag(), first, Signed(index));
}
HWY_INLINE Uint Gather(const uint32_t* first, Uint index) {
  return hn::GatherIndex(UintTag(), first, Signed(index));
}

// The same from a table of eight, which is faster.
HWY_INLINE Uint OneOfEight(const uint32_t* table, Uint index) {
#if HWY_TARGET == HWY_AVX3
  return Permute(hn::ZeroExtendVector(UintTag(), hn::LoadU(hn::Half<UintTag>(), table)), index);
#else
  return kLanes == 8 ? Permute(Load(table), index) : Gather(table, index);
#endif
}

#if HWY_TARGET != HWY_SCALAR
// Four floats from every fourth address.
template <typename Tag>
HWY_INLINE hn::Vec<Tag> LoadFours(Tag tag, const float* const* from, int offset) {
  if constexpr (hn::MaxLanes(Tag()) == 4) {
    return hn::LoadU(tag, *from + offset);
  } else {
    const hn::Half<Tag> half;
    return hn::Combine(tag, LoadFours(half, from + hn::MaxLanes(half), offset),
                       LoadFours(half, from, offset));
  }
}
#endif

// The four floats at `offset` from each lane's address. It is faster than four gathers.
HWY_INLINE std::array<Float, 4> GatherFour(const PerLane<const float*>& from, int offset) {
#if HWY_TARGET == HWY_SCALAR
  return {from[0][offset], from[0][offset + 1], from[0][offset + 2], from[0][offset + 3]};
#else
  const FloatTag tag;
  const auto row = [&](int lane) HWY_ATTR { return LoadFours(tag, &from[lane], offset); };
  const auto even_low = hn::InterleaveLower(tag, row(0), row(2));
  const auto even_high = hn::InterleaveUpper(tag, row(0), row(2));
  const auto odd_low = hn::InterleaveLower(tag, row(1), row(3));
  const auto odd_high = hn::InterleaveUpper(tag, row(1), row(3));
  return {hn::InterleaveLower(tag, even_low, odd_low), hn::InterleaveUpper(tag, even_low, odd_low),
          hn::InterleaveLower(tag, even_high, odd_high),
          hn::InterleaveUpper(tag, even_high, odd_high)};
#endif
}

// The numbers of the lanes that are on, in order. The lanes after those hold any lane's number.
HWY_INLINE Uint LanesInOrder(Mask mask) {
#if HWY_TARGET == HWY_AVX2
  // Four bits a lane. Highway's Compress has such a table too, but copies it at every call.
  static constexpr auto kOrders = [] {
    std::array<uint32_t, 1U << kLanes> table{};
    for (uint32_t bits = 1; bits < table.size(); ++bits) {
      table[bits] = (table[bits & (bits - 1)] << 4) | std::countr_zero(bits);
    }
    return table;
  }();
  return Uint(Uint(kOrders[LanesOf(mask).bits()]).raw >> (LaneNumbers(0) << 2).raw) & 0xfU;
#else
  return hn::Compress(LaneNumbers(0).raw, hn::RebindMask(UintTag(), mask.raw));
#endif
}

// Appends the lanes that a mask keeps to the columns of a batch, without gaps. The batch may be
// the one that is being read, once the packet has been loaded.
class Appender {
 public:
  HWY_INLINE Appender(Mask keep, int& count) : at_(count), order_(LanesInOrder(keep)) {
    count += Count(keep);
  }

  HWY_INLINE void Put(Uint a, Column<uint32_t>& column) const {
    Store(Permute(a, order_), &column[at_]);
  }
  HWY_INLINE void Put(Float a, Column<float>& column) const {
    Store(FromBits(Permute(BitsOf(a), order_)), &column[at_]);
  }

 private:
  int at_;
  Uint order_;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
