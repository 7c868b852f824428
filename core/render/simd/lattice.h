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
    {{0xd14ca821}, {0x5466e289}},  // Lens.
    {{0xd2a2a145, 0x3fc2e687, 0xa4db0c1f, 0xc0e3a523, 0x1fb280d7, 0x225542df, 0x809d0dc7},
     {0xf2df064d, 0x4fdd666f, 0x8cb38bb9, 0xd67c425b, 0x4d9cabc1, 0x622b8077, 0x4327abaf}},  // Light.
    {{0x79200001, 0x08e52b11, 0x6c5303bf, 0x07034893, 0x73e08fd3, 0x7414e21d, 0xe76f66a1},
     {0x83024d69, 0x24e6e303, 0x45ef6519, 0xdd922565, 0xc9d68b75, 0xfa174b6b, 0x341faf87}},  // Bsdf.
    {{0x68caac73, 0xde7da8eb, 0x15feae59, 0x89c564cb, 0x1fdb80c5, 0x67306cd7, 0x0513a19d}, {}},  // Roulette.
    {{0xd3e8049d}, {0x41c0c29b}},  // Start.
};
// clang-format on

}  // namespace residua
