// The values of four neighbouring cells, worked on at once. Every x86-64 processor has registers of
// this width, so a plan is the same on all of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

namespace residua::packet {

inline constexpr size_t kCells = 4;
// A vector of GCC's and Clang's. Arithmetic, comparisons and `?:` go lane by lane.
using Floats = float __attribute__((vector_size(kCells * sizeof(float))));

inline Floats Broadcast(float value) { return Floats{} + value; }

inline Floats Load(const float* first) {
  Floats values;
  std::memcpy(&values, first, sizeof values);
  return values;
}

// Lanes beyond the map's end repeat its last cell.
template <typename T>
[[gnu::cold]] Floats LoadLast(const std::vector<T>& map, size_t cell) {
  Floats values{};
  for (size_t lane = 0; lane < kCells; ++lane) {
    values[lane] = static_cast<float>(map[std::min(cell + lane, map.size() - 1)]);
  }
  return values;
}

// From `cell` on.
template <typename T>
[[gnu::always_inline]] inline Floats Load(const std::vector<T>& map, size_t cell) {
  if (cell + kCells > map.size()) return LoadLast(map, cell);
  using Stored [[gnu::vector_size(kCells * sizeof(T))]] = T;
  Stored values;
  std::memcpy(&values, &map[cell], sizeof values);
  return __builtin_convertvector(values, Floats);
}

// Lanes beyond the map's end are left out.
[[gnu::always_inline]] inline void Store(Floats values, std::vector<float>& map, size_t cell) {
  if (cell + kCells <= map.size()) {
    std::memcpy(&map[cell], &values, sizeof values);
    return;
  }
  for (size_t lane = 0; cell + lane < map.size(); ++lane) map[cell + lane] = values[lane];
}

inline Floats Min(Floats a, Floats b) { return b < a ? b : a; }
inline Floats Max(Floats a, Floats b) { return a < b ? b : a; }

inline Floats Sqrt(Floats x) {
  return Floats{std::sqrt(x[0]), std::sqrt(x[1]), std::sqrt(x[2]), std::sqrt(x[3])};
}

// Of a comparison's lanes.
inline bool Any(auto holds) { return (holds[0] | holds[1] | holds[2] | holds[3]) != 0; }

}  // namespace residua::packet
