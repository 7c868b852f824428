// What has been learned of a shot's light: where each region's samples should go, and how many it
// should take. docs/guiding.md has the method. No guide can add bias, however wrong it is.
#pragma once

#include <vector>

#include "core/render/guiding/region_tree.h"
#include "core/render/guiding/warp.h"

namespace residua {

// relMSE is the mean of (pixel - truth)^2 / (truth^2 + kRelMseDarkness).
inline constexpr float kRelMseDarkness = 0.01F;

// A vertex's *weight* is its path's throughput times its albedo, over the pixel's brightness: what
// a unit of light there does to the pixel's relative error.
struct alignas(16) RegionGuide {
  // These four are loaded together.
  // For each unit of weight: the samples to take, and their chance to survive roulette.
  float light_splits = 0;
  float bounce_splits = 0;
  float shadow_survival = 0;  // For each unit of weighted light that the sample would bring.
  float bounce_survival = 0;

  float radiance = 0;  // That a white surface there would show.

  Warp light;   // Of SampleLight's numbers.
  Warp bounce;  // Of those of a diffuse lobe.
};

// The ends of the light warp's rows among SampleLight's first numbers, from 0 to 1. No row holds
// two kinds of light.
struct LightRows {
  std::array<float, Warp::kSide + 1> edges{};
  uint32_t kinds = 0;  // Where two states agree in this, each row means the same in both.
};

struct Lights;
LightRows LightRowsOf(const Lights& lights);

struct PathGuide {
  RegionTree tree;
  std::vector<RegionGuide> regions;
  LightRows light_rows;              // That it was learned with.
  float darkness = kRelMseDarkness;  // Before exposure.
  // The mean over the pictures. It serves paths that did not begin in the kernel, such as forks.
  float typical_importance = 0;
};

}  // namespace residua
