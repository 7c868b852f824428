// What KHR_meshopt_compression added to the EXT extension, and Debian's meshoptimizer predates:
// version 1 of the attribute stream, and the colour filter. Appendices A and B of the extension
// define them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace residua::gltf {

inline constexpr uint8_t kMeshoptAttributesV1 = 0xA1;

// Fills `out` with elements of `stride` bytes, which is a multiple of 4 up to 256. False if the
// stream is broken.
bool DecodeMeshoptAttributesV1(std::span<const uint8_t> stream, size_t stride,
                               std::span<uint8_t> out);

// From YCoCg to RGBA, in place. `stride` is 4 or 8.
void ApplyMeshoptColorFilter(size_t stride, std::span<uint8_t> elements);

}  // namespace residua::gltf
