// Drawing a sample's random numbers from a Warp. It is a change of variables: whatever is made of
// the numbers keeps its own pdf and MIS weights, and its estimate is divided by the warp's pdf.
#pragma once

#include "core/render/guiding/guide.h"
#include "core/render/simd/sampler.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE {

// For each lane, the address of something that is read with GatherFour.
using Addresses = PerLane<const float*>;

// One of a Cdf's eight choices.
struct Choice {
  // The number that would have made it among even chances.
  HWY_INLINE Float Evenly() const {
    return Min((ToFloat(index) + rest) * (1.0F / Warp::kSide), kBelowOne);
  }

  Uint index;
  Float pmf;
  Float rest;  // What is left of the number, stretched to [0, 1).
};

// `offset` counts floats from each address.
HWY_INLINE Choice Choose(const Addresses& cdfs, int offset, Float u) {
  const Float scaled = u * float{Warp::kWhole};
  const Uint whole = Truncate(scaled);
  Uint index = 0U;
  Uint begin = 0U;
  const std::array<Float, 4> pairs = GatherFour(cdfs, offset);
  std::array<Uint, Warp::kSide> ends;
#pragma GCC unroll 4
  for (size_t i = 0; i < pairs.size(); ++i) {
    ends[2 * i] = BitsOf(pairs[i]) & 0xffffU;
    ends[2 * i + 1] = BitsOf(pairs[i]) >> 16;
  }
  Uint end = ends[0];
#pragma GCC unroll 7
  for (uint32_t i = 1; i < Warp::kSide; ++i) {
    const Mask stays = whole < ends[i - 1];
    index = Select(stays, index, Uint(i));
    begin = Select(stays, begin, ends[i - 1]);
    end = Select(stays, end, ends[i]);
  }
  const Float width = ToFloat(end - begin);
  return {index, width * (1.0F / Warp::kWhole), Min((scaled - ToFloat(begin)) / width, kBelowOne)};
}

struct Warped {
  HWY_INLINE Uint bin() const { return row.index * uint32_t{Warp::kSide} + column.index; }

  Choice row, column;
};

// `warp` is where the Warp lies after each address, in bytes.
HWY_INLINE Warped SampleWarp(const Addresses& owners, size_t warp, const Vec2& u) {
  constexpr int kCdfFloats = sizeof(Warp::Cdf) / sizeof(float);
  const auto offset = static_cast<int>(warp / sizeof(float));
  const Choice row = Choose(owners, offset, u.x);
  const PerLane<uint32_t> rows = Spill(row.index * uint32_t{kCdfFloats});
  Addresses columns;
  for (int lane = 0; lane < kLanes; ++lane) columns[lane] = owners[lane] + rows[lane];
  return {row, Choose(columns, offset + kCdfFloats, u.y)};
}

// What a sample has been given, for its estimate and for the log.
struct WarpResult {
  HWY_INLINE static WarpResult None() { return {1.0F, uint32_t{Warp::kNoBin}}; }

  Float pdf;
  Uint bin;
};

// Numbers for SampleLight.
HWY_INLINE Bits2 WarpLight(const Addresses& regions, const LightRows& rows, const Vec2& u,
                           WarpResult& result) {
  const Warped warped = SampleWarp(regions, offsetof(RegionGuide, light), u);
  const auto edge = [&](int after) HWY_ATTR {
    return FromBits(
        OneOfEight(reinterpret_cast<const uint32_t*>(&rows.edges[after]), warped.row.index));
  };
  const Float begin = edge(0);
  const Float width = edge(1) - begin;
  result = {warped.row.pmf * warped.column.pmf * float{Warp::kSide} / width, warped.bin()};
  const auto bits = [](Float unit) HWY_ATTR { return Truncate(unit * 0x1p24F) << 8; };
  return {bits(Min(begin + width * warped.row.rest, kBelowOne)), bits(warped.column.Evenly())};
}

// Steers the sampling of a BSDF's cosine lobe.
struct CosineWarp {
  // Warps the numbers of the `lanes`, which have taken that lobe.
  HWY_INLINE Vec2 Numbers(Mask lanes, const Vec2& u) {
    const Warped warped = SampleWarp(regions, offsetof(RegionGuide, bounce), u);
    result = {Select(lanes, warped.row.pmf * warped.column.pmf * float{Warp::kBins}, 1.0F),
              Select(lanes, warped.bin(), uint32_t{Warp::kNoBin})};
    return {Select(lanes, warped.row.Evenly(), u.x), Select(lanes, warped.column.Evenly(), u.y)};
  }

  // In place of Basis::Around, so that the bins lie the same way all over a region.
  HWY_INLINE Basis Around(const Vec3& normal) const {
    const Vec3 across = Cross(normal, tangent);
    const Float length2 = Dot(across, across);
    Vec3 y = across / Sqrt(length2);
    if (const Mask along_tangent = length2 < 0.01F; Any(along_tangent)) {
      y = Select(along_tangent, Basis::Around(normal).y, y);
    }
    return {Cross(y, normal), y, normal};
  }

  const Addresses& regions;
  const Vec3& tangent;
  WarpResult result;
};

}  // namespace residua::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
