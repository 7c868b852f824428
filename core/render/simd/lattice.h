// The generators of the sampler's lattice, from scripts/lattice.py.
#pragma once

#include <cstdint>

namespace residua {

inline constexpr uint32_t kLatticeDepths = 7;

// For each purpose, axis and depth. Zero stands for plain random numbers. No two others may be the
// same, or their numbers would move together.
// clang-format off
alignas(32) inline constexpr uint32_t kLattice[6][2][kLatticeDepths + 1] = {  // NOLINT(*-c-arrays)
    {{0xc154211b}, {0xf351418f}},  // Film.
    {{0xd143a523}, {0x546c425b}},  // Lens.
    {{0xd2a2a145, 0x3fc2e687, 0xa4db0c1f, 0xc0e1e23d, 0x1fb5ab07, 0x2252473b, 0x8094cbad},
     {0xf2df064d, 0x4fdd666f, 0x8cb38bb9, 0xd6762405, 0x4d902f83, 0x622e09cd, 0x432b6d0b}},  // Light.
    {{0x79200001, 0x08e52b11, 0x6c5303bf, 0x07034893, 0x73eb6813, 0x74102dc7, 0xe7656cd7},
     {0x83024d69, 0x24e6e303, 0x45ef6519, 0xdd9904b5, 0xc9df66cb, 0xfa19a19f, 0x3417603f}},  // Bsdf.
    {{0x68caac73, 0xde7da8eb, 0x15feae59, 0x89cb87df, 0x1fd42b5f, 0x67318575, 0x051c4537}, {}},  // Roulette.
    {{0xd3e8049d}, {0x41c0c29b}},  // Start.
};
// clang-format on

}  // namespace residua
