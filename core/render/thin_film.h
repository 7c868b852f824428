// Interference in a thin film on a surface, for glTF's iridescence and Blender's thin film.
#pragma once

#include <glm/vec3.hpp>

namespace residua {

// The share of light that a film and the surface below it reflect together. `cosine` is taken in
// the air, `thickness` is in nanometres, and `f0` is the bare surface's reflectance straight on.
glm::vec3 ThinFilmReflectance(float cosine, float film_ior, float thickness, glm::vec3 f0);

// What lies under a film: the complex index n + ik of each channel.
struct Substrate {
  glm::vec3 n;
  glm::vec3 k{0};
  // Unless negative, the reflectance at 82 degrees of the F82 model, which then takes the place of
  // Fresnel's equations for all but the phase.
  glm::vec3 f82{-1};
};

// The metal with these reflectances straight on and at 82 degrees.
Substrate SubstrateOfMetal(glm::vec3 f0, glm::vec3 f82);

// The same share by Fresnel's equations, as the mean of the two polarizations.
glm::vec3 PolarizedFilmReflectance(float cosine, float film_ior, float thickness,
                                   const Substrate& substrate);

}  // namespace residua
