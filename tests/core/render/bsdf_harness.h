// Measures of a BSDF, in the build with one lane.
#pragma once

#include <cmath>
#include <functional>
#include <random>

#include "core/render/simd/bsdf.h"
#include "core/render/simd/sampler.h"

namespace residua::HWY_NAMESPACE {

inline float Only(Float value) { return Spill(value)[0]; }

// At `degrees` from +z, toward +x.
inline Vec3 Tilted(float degrees) {
  return {std::sin(degrees * kPi / 180), 0.0F, std::cos(degrees * kPi / 180)};
}

inline const Mask kSeen(true);

// Cells of the sphere, even in the polar angle and in the azimuth.
inline constexpr int kRings = 18;
inline constexpr int kSectors = 24;

inline int CellOf(const Vec3& w) {
  const float polar = std::acos(std::clamp(Only(w.z), -1.0F, 1.0F)) / kPi;
  const float azimuth = std::atan2(Only(w.y), Only(w.x)) / (2 * kPi) + 0.5F;
  return std::min(static_cast<int>(polar * kRings), kRings - 1) * kSectors +
         std::min(static_cast<int>(azimuth * kSectors), kSectors - 1);
}

// The integral of `function` over each cell.
inline std::vector<double> IntegrateCells(const std::function<float(const Vec3&)>& function) {
  constexpr int kFine = 16;
  std::vector<double> cells(size_t{kRings} * kSectors);
  const float polar_step = kPi / (kRings * kFine);
  const float azimuth_step = 2 * kPi / (kSectors * kFine);
  for (int i = 0; i < kRings * kFine; ++i) {
    const float polar = (static_cast<float>(i) + 0.5F) * polar_step;
    for (int j = 0; j < kSectors * kFine; ++j) {
      const float azimuth = (static_cast<float>(j) + 0.5F) * azimuth_step - kPi;
      const float sine = std::sin(polar);
      cells[i / kFine * kSectors + j / kFine] +=
          function({sine * std::cos(azimuth), sine * std::sin(azimuth), std::cos(polar)}) * sine *
          polar_step * azimuth_step;
    }
  }
  return cells;
}

template <typename Scatterer>
std::vector<BsdfSample> Draw(const Scatterer& bsdf, int count) {
  std::mt19937 random(7);
  std::vector<BsdfSample> samples;
  samples.reserve(count);
  for (int i = 0; i < count; ++i) {
    const Float u = ToUnit(Uint(static_cast<uint32_t>(random())));
    samples.push_back(bsdf.Sample({u, ToUnit(Uint(static_cast<uint32_t>(random())))}));
  }
  return samples;
}

// Chi-square over its degrees of freedom, in standard deviations above what chance gives.
template <typename Scatterer = Bsdf>
double ChiSquareExcess(const Scatterer& sampled, const Scatterer& stated) {
  constexpr int kSamples = 60000;
  std::vector<double> expected =
      IntegrateCells([&](const Vec3& w) { return kSamples * Only(stated.Evaluate(w).pdf); });
  std::vector<double> seen(expected.size());
  for (const BsdfSample& sample : Draw(sampled, kSamples)) {
    if (Any(sample.valid & (sample.pdf > 0.0F))) seen[CellOf(sample.direction)] += 1;
  }
  double chi_square = 0;
  double freedom = 1;
  double sparse_seen = 0;
  double sparse_expected = 0;
  for (size_t cell = 0; cell < seen.size(); ++cell) {
    if (expected[cell] < 5) {
      sparse_seen += seen[cell];
      sparse_expected += expected[cell];
      continue;
    }
    chi_square += std::pow(seen[cell] - expected[cell], 2) / expected[cell];
    freedom += 1;
  }
  chi_square += std::pow(sparse_seen - sparse_expected, 2) / std::max(sparse_expected, 5.0);
  return (chi_square - freedom) / std::sqrt(2 * freedom);
}

}  // namespace residua::HWY_NAMESPACE
