// Hair, wax and fog for small scenes.
#pragma once

#include "tests/support/graph_builder.h"
#include "tests/support/set_builder.h"

namespace residua {

// Strands that stand out from a ball of radius one half, and end at a radius of one.
inline Mesh FurMesh(int count, float radius, Strands::Shape shape = Strands::Shape::kRibbon) {
  constexpr float kGoldenAngle = 2.39996F;
  Mesh mesh;
  mesh.strands.shape = shape;
  for (int i = 0; i < count; ++i) {
    const float y = 1 - (2 * static_cast<float>(i) + 1) / static_cast<float>(count);
    for (int k = 0; k < 3; ++k) {
      const float turn = kGoldenAngle * static_cast<float>(i) + 0.05F * static_cast<float>(k * k);
      const glm::vec2 level = std::sqrt(1 - y * y) * glm::vec2(std::cos(turn), std::sin(turn));
      mesh.positions.push_back(glm::vec3(level.x, y, level.y) *
                               (0.5F + 0.25F * static_cast<float>(k)));
      mesh.strands.radii.push_back(radius);
    }
    mesh.strands.sizes.push_back(3);
  }
  return mesh;
}

inline Material HairOf(glm::vec3 color, float roughness = 0.5F) {
  GraphBuilder g;
  return g.Surface(
      g.Add("BsdfHairPrincipled",
            {{"Color", color}, {"Roughness", roughness}, {"Radial Roughness", roughness}}));
}

inline Material Wax(glm::vec3 color, float scale, const std::string& method = "RANDOM_WALK",
                    float anisotropy = 0) {
  GraphBuilder g;
  return g.Surface(g.Add("SubsurfaceScattering",
                         {{"Color", color},
                          {"Scale", scale},
                          {"Radius", glm::vec3(1, 0.7F, 0.5F)},
                          {"Anisotropy", anisotropy}},
                         {{"falloff", method}}));
}

// A graph that is nothing but this volume.
inline SharedGraph VolumeGraph(GraphBuilder& g, const Wire& volume) {
  *g.message.mutable_volume() = volume.message;
  return protobuf::FromMessage(g.message);
}

struct Fog {
  // Each coefficient is multiplied by `density`.
  Wire In(GraphBuilder& g, const Wire& density = 1.0) const {
    const Wire volume = g.Add("VolumeCoefficients", {{"Absorption Coefficients", absorption},
                                                     {"Scatter Coefficients", scattering},
                                                     {"Emission Coefficients", emission},
                                                     {"Anisotropy", anisotropy}});
    return g.Add("VolumeScale", {{"Volume", volume}, {"Scale", density}});
  }
  Material Even() const {
    GraphBuilder g;
    return MaterialOf("", VolumeGraph(g, In(g)));
  }
  // In a cube from -1 to 1, the density rises from 0 to 2 along y.
  Material Rising() const {
    GraphBuilder g;
    const Wire height = g.Add("SeparateXYZ", {{"Vector", g.Add("TexCoord")}})["Y"];
    return MaterialOf("", VolumeGraph(g, In(g, g.Math("ADD", height, 1))));
  }

  glm::vec3 absorption{0}, scattering{0}, emission{0};
  float anisotropy = 0;
};

}  // namespace residua
