// A piecewise-constant pdf over the unit square of a sample's random numbers.
#pragma once

#include <array>
#include <cstdint>

namespace residua {

// The first number chooses a row, and the second a bin in it.
struct Warp {
  static constexpr int kSide = 8;
  static constexpr int kBins = kSide * kSide;
  static constexpr uint8_t kNoBin = 0xff;  // Of a sample that was not warped.
  static constexpr uint16_t kWhole = 1U << 15;

  // Where each of eight choices ends, in parts of kWhole. It is one load of 16 bytes.
  struct alignas(16) Cdf : std::array<uint16_t, kSide> {};

  // What a bin's chance has been rounded to.
  double Pmf(int bin) const;

  Cdf rows;
  std::array<Cdf, kSide> columns;
};

// A number for each bin, row after row.
using BinValues = std::array<double, Warp::kBins>;

// In proportion to the weights, or evenly if they have no sum. No bin is left without a chance.
Warp MakeWarp(const BinValues& weights);

}  // namespace residua
