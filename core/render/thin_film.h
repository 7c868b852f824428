// Interference in a thin film on a surface, for glTF's iridescence.
#pragma once

#include <glm/vec3.hpp>

namespace residua {

// The share of light that a film and the surface below it reflect together. `cosine` is taken in
// the air, `thickness` is in nanometres, and `f0` is the bare surface's reflectance straight on.
glm::vec3 ThinFilmReflectance(float cosine, float film_ior, float thickness, glm::vec3 f0);

}  // namespace residua
