// Cellular noise (Worley 1996) with one point in each cell of a lattice, where Blender puts it.
#pragma once

#include <tuple>

#include "core/render/graph/program.h"
#include "core/render/simd/graph/hashes.h"

HWY_BEFORE_NAMESPACE();
namespace residua::HWY_NAMESPACE::ops {

// A distance or a radius, a colour, and up to four coordinates.
using CellValues = std::array<Float, shading::kMostResults>;

// The points around one place. They are given from the corner of its cell.
template <size_t N>
class Cells {
 public:
  using Point = std::array<Float, N>;

  Cells(const shading::Settings& settings, const Arguments& x, Float frequency)
      : settings_(settings), smoothness_(x[7]), exponent_(x[8]), randomness_(x[9]) {
    for (size_t i = 0; i < N; ++i) {
      const Float coordinate = Bounded(x[static_cast<int>(i)] * frequency);
      corner_[i] = Floor(coordinate);
      place_[i] = coordinate - corner_[i];
    }
  }

  CellValues Values() const {
    CellValues values;
    values.fill(0.0F);
    const shading::Feature feature = settings_.feature;
    if (feature == shading::Feature::kDistanceToEdge) {
      values[0] = DistanceToEdge();
    } else if (feature == shading::Feature::kRadius) {
      values[0] = Radius();
    } else if (feature == shading::Feature::kSmoothF1) {
      SmoothNearest(values);
    } else {
      const Point cell = NearestCell(settings_.metric, feature == shading::Feature::kF2);
      Describe(cell, PointIn(cell), values);
    }
    for (size_t i = 0; i < N; ++i) values[4 + i] += corner_[i];
    return values;
  }

  // The furthest that the nearest point can be.
  Float Reach() const {
    Point zero, far;
    zero.fill(0.0F);
    far.fill(0.5F + 0.5F * randomness_);
    return Distance(zero, far, settings_.metric);
  }

 private:
  // Calls `visit(cell)` for the cells within `kReach` of the place's own, along x first.
  template <int kReach, typename Visit>
  HWY_INLINE static void ForEachCell(const Visit& visit) {
    std::array<int, N> steps;
    steps.fill(-kReach);
    for (size_t axis = 0; axis < N;) {
      Point cell;
      for (size_t i = 0; i < N; ++i) cell[i] = static_cast<float>(steps[i]);
      visit(cell);
      for (axis = 0; axis < N && ++steps[axis] > kReach; ++axis) steps[axis] = -kReach;
    }
  }

  // Numbers for a cell's point, or for its colour.
  template <size_t kCount, bool kForColor>
  HWY_INLINE std::array<Float, kCount> RandomsOf(Point cell) const {
    for (size_t i = 0; i < N; ++i) cell[i] += corner_[i];
    if constexpr (N > 1) {
      if (!settings_.older_cells) {
        std::array<Uint, kCount> words;
        words.fill(0U);
        for (size_t i = 0; i < N; ++i) words[i] = Truncate(cell[i]);
        for (Uint& word : words) word = PcgStep(word);
        return PcgOfSteps(words);
      }
    }
    return OlderRandomsOf<kCount, kForColor>(cell);
  }

  template <size_t kCount, bool kForColor>
  HWY_NOINLINE static std::array<Float, kCount> OlderRandomsOf(const Point& cell) {
    const auto hash = [](auto... numbers) HWY_ATTR { return HashOfFloats(numbers...); };
    std::array<Float, kCount> randoms;
    randoms[0] = std::apply(hash, cell);
    if constexpr (N < 4) {
      for (size_t i = 1; i < kCount; ++i) {
        randoms[i] =
            std::apply(hash, std::tuple_cat(cell, std::tuple(Float(static_cast<float>(i)))));
      }
    } else {
      const auto& [x, y, z, w] = cell;
      randoms[1] = kForColor ? hash(z, x, w, y) : hash(w, x, y, z);
      randoms[2] = kForColor ? hash(w, z, y, x) : hash(z, w, x, y);
      randoms[3] = hash(y, z, w, x);
    }
    return randoms;
  }

  HWY_INLINE Point PointIn(const Point& cell) const {
    Point point = RandomsOf<N, false>(cell);
    for (size_t i = 0; i < N; ++i) point[i] = cell[i] + point[i] * randomness_;
    return point;
  }

  // It rises with the distance, and needs no root.
  HWY_INLINE Float Remoteness(const Point& a, const Point& b, shading::Metric metric) const {
    Float sum = 0.0F;
    for (size_t i = 0; i < N; ++i) {
      const Float d = Abs(a[i] - b[i]);
      if (metric == shading::Metric::kEuclidean) {
        sum += d * d;
      } else if (metric == shading::Metric::kChebyshev) {
        sum = Max(sum, d);
      } else {
        sum += metric == shading::Metric::kManhattan ? d : Raise(d, exponent_);
      }
    }
    return sum;
  }

  HWY_NOINLINE static Float Raise(Float base, Float exponent) { return Power(base, exponent); }

  HWY_INLINE Float Distance(const Point& a, const Point& b, shading::Metric metric) const {
    const Float sum = Remoteness(a, b, metric);
    if (metric == shading::Metric::kEuclidean) return Sqrt(sum);
    return metric == shading::Metric::kMinkowski ? Raise(sum, 1.0F / exponent_) : sum;
  }

  HWY_INLINE void Describe(const Point& cell, const Point& point, CellValues& values) const {
    values[0] = Distance(point, place_, settings_.metric);
    const auto color = RandomsOf<std::max<size_t>(N, 3), true>(cell);
    for (size_t i = 0; i < 3; ++i) values[1 + i] = color[i];
    for (size_t i = 0; i < N; ++i) values[4 + i] = point[i];
  }

  // The usual case, with nothing left to decide within the loop.
  HWY_INLINE Point NearestCellOfThree() const {
    std::array<std::array<Uint, 3>, 3> words;  // By axis and step.
    std::array<std::array<Float, 3>, 3> from_place;
    for (size_t axis = 0; axis < 3; ++axis) {
      for (size_t i = 0; i < 3; ++i) {
        const float step = static_cast<float>(i) - 1;
        words[axis][i] = PcgStep(Truncate(corner_[axis] + step));
        from_place[axis][i] = step - place_[axis];
      }
    }
    Float least = kInfinity;
    Uint nearest = 0U;
    for (uint32_t z = 0; z < 3; ++z) {
      for (uint32_t y = 0; y < 3; ++y) {
#pragma GCC unroll 3
        for (uint32_t x = 0; x < 3; ++x) {
          const auto randoms = PcgOfSteps(std::array{words[0][x], words[1][y], words[2][z]});
          const Float remoteness = Square(from_place[0][x] + randoms[0] * randomness_) +
                                   Square(from_place[1][y] + randoms[1] * randomness_) +
                                   Square(from_place[2][z] + randoms[2] * randomness_);
          nearest = Select(remoteness < least, Uint(x | y << 2 | z << 4), nearest);
          least = Min(remoteness, least);
        }
      }
    }
    return {ToFloat(nearest & 3U) - 1.0F, ToFloat((nearest >> 2) & 3U) - 1.0F,
            ToFloat(nearest >> 4) - 1.0F};
  }

  Point NearestCell(shading::Metric metric, bool second) const {
    if constexpr (N == 3) {
      if (metric == shading::Metric::kEuclidean && !second && !settings_.older_cells)
        return NearestCellOfThree();
    }
    std::array<Float, 2> least = {kInfinity, kInfinity};
    std::array<Point, 2> cells;
    for (Point& cell : cells) cell.fill(0.0F);
    ForEachCell<1>([&](const Point& cell) HWY_ATTR {
      const Float remoteness = Remoteness(PointIn(cell), place_, metric);
      const Mask first = remoteness < least[0];
      for (size_t i = 0; i < N; ++i) {
        if (second) {
          cells[1][i] =
              Select(first, cells[0][i], Select(remoteness < least[1], cell[i], cells[1][i]));
        }
        cells[0][i] = Select(first, cell[i], cells[0][i]);
      }
      least = {Min(remoteness, least[0]), Select(first, least[0], Min(remoteness, least[1]))};
    });
    return cells[second ? 1 : 0];
  }

  // A running smooth minimum, as in Quilez's "Smooth Voronoi", which carries the other values too.
  void SmoothNearest(CellValues& values) const {
    const Float width = Max(smoothness_, 1e-9F);
    bool is_first = true;
    ForEachCell<2>([&](const Point& cell) HWY_ATTR {
      CellValues own;
      Describe(cell, PointIn(cell), own);
      const Float t = is_first ? 1.0F : Saturate(0.5F + 0.5F * (values[0] - own[0]) / width);
      const Float share = t * t * (3.0F - 2.0F * t);
      const Float dip = width * share * (1.0F - share);
      const Float lesser_dip = dip / (1.0F + 3.0F * width);
      for (size_t i = 0; i < 4 + N; ++i) {
        values[i] = Lerp(values[i], own[i], share) - (i == 0 ? dip : lesser_dip);
      }
      is_first = false;
    });
  }

  // To the nearest of the planes that lie halfway between the nearest point and another.
  Float DistanceToEdge() const {
    Point own;
    own.fill(0.0F);
    const Point nearest = PointIn(N == 1 ? own : NearestCell(shading::Metric::kEuclidean, false));
    Float least = std::numeric_limits<float>::max();
    ForEachCell<1>([&](const Point& cell) HWY_ATTR {
      const Point other = PointIn(cell);
      const Float apart2 = Remoteness(other, nearest, shading::Metric::kEuclidean);
      Float along = 0.0F;
      for (size_t i = 0; i < N; ++i) {
        along += (0.5F * (nearest[i] + other[i]) - place_[i]) * (other[i] - nearest[i]);
      }
      along = along / Sqrt(apart2);
      least = Select(apart2 > 1e-4F, Min(least, N == 1 ? Abs(along) : along), least);
    });
    return least;
  }

  // Half the way from the nearest point to its own nearest neighbour.
  Float Radius() const {
    const Point home = NearestCell(shading::Metric::kEuclidean, false);
    const Point nearest = PointIn(home);
    Float least = kInfinity;
    ForEachCell<1>([&](Point cell) HWY_ATTR {
      Mask is_home(true);
      for (size_t i = 0; i < N; ++i) {
        is_home &= cell[i] == 0.0F;
        cell[i] += home[i];
      }
      least = Select(is_home, least,
                     Min(least, Remoteness(PointIn(cell), nearest, shading::Metric::kEuclidean)));
    });
    return 0.5F * Sqrt(least);
  }

  const shading::Settings& settings_;
  Float smoothness_, exponent_, randomness_;
  Point corner_, place_;
};

template <size_t N>
HWY_NOINLINE CellValues FractalCells(const shading::Settings& settings, const Arguments& x) {
  const Cells<N> first(settings, x, 1.0F);
  CellValues sum = first.Values();
  if (settings.feature == shading::Feature::kRadius) return sum;
  const bool edges = settings.feature == shading::Feature::kDistanceToEdge;
  const Float reach =
      edges ? 0.5F + 0.5F * x[9]
            : first.Reach() * (settings.feature == shading::Feature::kF2 ? 2.0F : 1.0F);
  const Float detail = OrZero(x[5] > 0.0F, Clamp(x[4], 0.0F, 15.0F));
  Float amplitude = 1.0F;
  Float frequency = 1.0F;
  Float most = edges ? reach : 1.0F;
  for (int octave = 1; Any(detail > static_cast<float>(octave - 1)); ++octave) {
    amplitude *= x[5];
    frequency *= x[6];
    const CellValues own = Cells<N>(settings, x, frequency).Values();
    const Float weight = amplitude * Saturate(detail - static_cast<float>(octave - 1));
    const auto approach = [&](Float& value, Float target) HWY_ATTR {
      value = Select(weight > 0.0F, Lerp(value, target, weight), value);
    };
    if (edges) {
      approach(most, reach / frequency);
      approach(sum[0], Min(sum[0], own[0] / frequency));
      continue;
    }
    most += weight;
    for (size_t i = 0; i < 4; ++i) approach(sum[i], sum[i] + own[i]);
    for (size_t i = 4; i < 4 + N; ++i) approach(sum[i], own[i] / frequency);
  }
  if (settings.normalize) {
    for (size_t i = 0; i < 4; ++i) sum[i] = sum[i] / (i == 0 && !edges ? most * reach : most);
  }
  return sum;
}

// Op::kVoronoi: of four coordinates, detail, roughness, lacunarity, smoothness, exponent and
// randomness.
inline CellValues Voronoi(const shading::Settings& settings, const Arguments& x) {
  constexpr std::array kBuilds = {&FractalCells<1>, &FractalCells<2>, &FractalCells<3>,
                                  &FractalCells<4>};
  return kBuilds[settings.dimensions - 1](settings, x);
}

}  // namespace residua::HWY_NAMESPACE::ops
HWY_AFTER_NAMESPACE();
