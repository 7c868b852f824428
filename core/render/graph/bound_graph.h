// A graph in the form that shading reads: a program for each question that is asked of it.
#pragma once

#include <glm/vec3.hpp>

#include "core/render/graph/bound_volume.h"
#include "core/render/shader_params.h"
#include "core/scene/state.h"

namespace residua::shading {

// Each program's outputs are as the field of that name in ShaderSum. The scene must outlive it.
struct BoundGraph {
  BoundGraph(const Scene& scene, SharedGraph graph);

  // Whether nothing about it needs a point.
  bool is_constant() const {
    return scattering.inputs.empty() && coverage.inputs.empty() && emission.inputs.empty() &&
           holdout.inputs.empty() && pane.inputs.empty() && !moves_vertices;
  }

  SharedGraph source;

  // Where a field varies it holds a typical value, and `scattering` has an output for it.
  ShaderParams params{};
  uint32_t parts = 0;
  std::vector<int> varying;  // Their places.
  // With a pane it has four more outputs: `picks_pane` and `pane_color`.
  Program scattering;

  Program coverage, emission, holdout, pane;
  Program displacement;  // A vector in the world.

  std::shared_ptr<const BoundVolume> volume;  // If it has one.

  bool has_surface = true;  // Otherwise its mesh only bounds that volume.
  bool is_opaque = true;
  bool emits = false;
  bool has_holdout = false;
  bool has_pane = false;
  bool is_card = false;  // See cards.h.
  bool moves_vertices = false;
  // A pane that does more than pass light on must stop some rays.
  float most_pass_chance = 1;

  bool asks_ray_kind = false;
  bool asks_side = false;
  // Whether its scattering depends on where the camera's path comes from.
  bool one_way = false;
};

// What a world's or a lamp's graph emits.
struct Glow {
  Glow(const Scene& scene, SharedGraph world);
  Glow(const Scene& scene, const PunctualLight& lamp);

  bool is_constant() const { return program.inputs.empty(); }
  glm::vec3 constant() const;

  SharedGraph source;
  Program program;
};

}  // namespace residua::shading
