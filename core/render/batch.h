// Rays and hits in batches, with one array for each field so that SIMD code loads them whole.
#pragma once

#include <array>
#include <cstdint>

namespace residua {

// Small enough for a batch to stay in the second-level cache.
inline constexpr int kBatchSize = 1024;

// The padding lets a whole vector be stored at any element.
template <typename T>
struct alignas(64) Column : std::array<T, kBatchSize + 16> {};

struct Column3 {
  Column<float> x, y, z;
};

struct Rays {
  int count = 0;
  Column3 origin;
  Column3 direction;  // Of unit length.
  Column<float> t_max;
  // Decides which partly transparent surfaces the ray passes, the same way in every state.
  Column<uint32_t> seed;
};

inline constexpr uint32_t kNoObject = ~0U;

struct Hits {
  Column<uint32_t> object;  // kNoObject for a miss.
  Column<uint32_t> triangle;
  Column<float> u, v;      // The weights of the triangle's second and third vertex.
  Column<float> distance;  // The ray's t_max for a miss.
};

}  // namespace residua
