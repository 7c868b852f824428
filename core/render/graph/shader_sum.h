// A graph's tree of shaders as one weighted sum, sorted by what each does to a ray.
#pragma once

#include "core/render/graph/compiler.h"
#include "core/render/shader_params.h"

namespace residua::shading {

// A ray stops with the chance `coverage`. All the rest is for a ray that has, and so has been
// divided by it.
struct ShaderSum {
  Value coverage = 1;
  Triple emission;
  Value holdout;
  // What passes straight through, of the transparency that is tinted or is added to other shaders.
  // It makes the surface a pane: see stopping.h.
  Triple pane;

  // Shaders that fit into one block scatter together. Of several blocks, and the pane, each point
  // picks one by its weight, and scales it by the inverse of that chance.
  std::array<Value, kShaderFields> block;
  Value picks_pane;
  Triple pane_color;

  bool scatters = false;   // Besides the pane.
  bool transmits = false;  // Whether the scattering may go through the surface.
  bool adds_pane = false;
};

ShaderSum SumShaders(Compiler& compiler);

}  // namespace residua::shading
