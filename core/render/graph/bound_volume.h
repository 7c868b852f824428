// A graph's volume in the form that tracking reads. Coefficients are for each unit of length.
#pragma once

#include <glm/vec3.hpp>

#include "core/render/graph/program.h"
#include "core/scene/graph/graph.h"

namespace residua::shading {

// Draine's phase function, which is Henyey and Greenstein's where `alpha` is zero:
//   p = (1 - g^2) / (4 pi (1 + g^2 - 2 g cos)^1.5)  (1 + alpha cos^2) / (1 + alpha (1 + 2 g^2) / 3)
struct Phase {
  float g = 0;
  float alpha = 0;
};

// A view of the outputs of one of a volume's programs.
class Coefficients {
 public:
  static constexpr int kBeforeLobes = 6;
  static constexpr int kInLobe = 5;

  explicit Coefficients(const float* outputs) : outputs_(outputs) {}

  glm::vec3 extinction() const { return ColorAt(0); }
  glm::vec3 emission() const { return ColorAt(3); }
  glm::vec3 scattering(int lobe) const { return ColorAt(kBeforeLobes + kInLobe * lobe); }
  Phase phase(int lobe) const {
    const int at = kBeforeLobes + kInLobe * lobe + 3;
    return {outputs_[at], outputs_[at + 1]};
  }

 private:
  glm::vec3 ColorAt(int at) const { return {outputs_[at], outputs_[at + 1], outputs_[at + 2]}; }

  const float* outputs_;
};

// The scene must outlive it.
struct BoundVolume {
  BoundVolume(const Scene& scene, SharedGraph graph);

  SharedGraph source;
  Program all;
  Program extinction;  // It has the first three outputs alone.
  int lobes = 0;
  bool emits = false;
  bool is_uniform = false;  // Within one object, and for every ray.
};

}  // namespace residua::shading
