// What rough GGX surfaces scatter in all, by roughness and by the cosine of the view. Blender's
// layers and its multiple scattering rest on these. Each table is integrated at its first use.
#pragma once

#include <array>
#include <vector>

namespace residua {

// A function of the roughness, the cosine and perhaps an index of refraction, even in the first two
// and in sqrt(|ior - 1| / (ior + 1)), all from zero to one. The grids are Cycles', since it shows
// at grazing angles where they are interpolated.
struct AlbedoTable {
  struct alignas(32) Cell {
    std::array<float, 4> corners;  // The roughness steps first, and then the cosine.
    std::array<float, 4> means;    // Over the cosine-weighted hemisphere, at the two roughnesses.
  };

  int steps;                // Along each axis.
  std::vector<Cell> cells;  // Slices of steps x steps: one, or one for each of steps + 1 indices.
};

// E: what one bounce off mirror facets keeps.
const AlbedoTable& MirrorAlbedo();
// E of facets that reflect and refract. The slices of light that leaves the glass follow.
const AlbedoTable& GlassAlbedo();
// The mean over the visible facets of (F - F0) / (1 - F0), for a dielectric's F.
const AlbedoTable& FresnelRise();

}  // namespace residua
