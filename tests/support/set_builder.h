// Small scenes, built in code.
#pragma once

#include <glm/gtc/matrix_transform.hpp>
#include <numbers>

#include "tests/support/measure.h"

namespace residua {

inline Material Matte(float albedo) {
  return {.base_color = {albedo, albedo, albedo, 1}, .metallic = 0, .specular = 0};
}

inline Material Glowing(float radiance, float albedo = 0) {
  Material material = Matte(albedo);
  material.emissive = glm::vec3(1);
  material.emissive_strength = radiance;
  return material;
}

inline Material Glass(float roughness = 0) {
  return {.metallic = 0, .roughness = roughness, .transmission = 1, .thickness = 1};
}

// Thin and smooth.
inline Material Pane(glm::vec3 color = glm::vec3(1)) {
  return {.base_color = {color, 1}, .metallic = 0, .roughness = 0, .transmission = 1};
}

inline glm::dmat4 At(glm::dvec3 position, glm::dvec3 scale = glm::dvec3(1)) {
  return glm::scale(glm::translate(glm::dmat4(1), position), scale);
}

inline glm::dmat4 TurnedOver(const glm::dmat4& place) {
  return glm::rotate(place, std::numbers::pi, {1, 0, 0});
}

// From -1 to 1 in x and z, facing +y. u grows with x, and v with z.
inline Mesh SquareMesh() {
  return {.triangles = {{0, 2, 1}, {0, 3, 2}},
          .positions = {{-1, 0, -1}, {1, 0, -1}, {1, 0, 1}, {-1, 0, 1}},
          .uv_sets = {{{0, 0}, {1, 0}, {1, 1}, {0, 1}}}};
}

// From -1 to 1 each way.
inline Mesh CubeMesh(bool inward = false) {
  Mesh mesh;
  for (int i = 0; i < 8; ++i) {
    mesh.positions.push_back(glm::vec3(i & 1, i >> 1 & 1, i >> 2) * 2.0F - 1.0F);
  }
  for (glm::uvec4 face : std::initializer_list<glm::uvec4>{
           {0, 4, 6, 2}, {1, 3, 7, 5}, {0, 1, 5, 4}, {2, 6, 7, 3}, {0, 2, 3, 1}, {4, 5, 7, 6}}) {
    if (inward) std::swap(face[1], face[3]);
    mesh.triangles.insert(mesh.triangles.end(),
                          {{face[0], face[1], face[2]}, {face[0], face[2], face[3]}});
  }
  return mesh;
}

// Of radius 1, with smooth normals. With a `hole`, a ring of that radius around the y axis.
inline Mesh BallMesh(uint32_t steps = 12, float hole = 0) {
  constexpr float kHalfTurn = std::numbers::pi_v<float>;
  Mesh mesh;
  const uint32_t row = 2 * steps + 1;
  for (uint32_t i = 0; i <= steps; ++i) {
    for (uint32_t j = 0; j < row; ++j) {
      const float down = (hole > 0 ? 2 : 1) * kHalfTurn * static_cast<float>(i) / steps;
      const float around = kHalfTurn * static_cast<float>(j % (row - 1)) / steps;
      const glm::vec3 out(std::cos(around), 0, std::sin(around));
      mesh.normals.push_back(out * std::sin(down) + glm::vec3(0, std::cos(down), 0));
      mesh.positions.push_back(mesh.normals.back() + hole * out);
      const uint32_t at = i * row + j;
      if (i == steps || j + 1 == row) continue;
      mesh.triangles.insert(mesh.triangles.end(),
                            {{at, at + 1, at + row}, {at + 1, at + row + 1, at + row}});
    }
  }
  return mesh;
}

inline Camera LookingAt(glm::dvec3 from, glm::dvec3 to, double yfov = 0.8) {
  const bool upright = from.x != to.x || from.z != to.z;
  return {.to_world = glm::inverse(
              glm::lookAt(from, to, upright ? glm::dvec3(0, 1, 0) : glm::dvec3(0, 0, -1))),
          .yfov = yfov};
}

// Sees a square of twice `half_height` straight below it, with +x to the right and +z down.
inline Camera Overhead(double height, double half_height) {
  Camera camera = LookingAt({0, height, 0}, {0, height - 1, 0});
  camera.orthographic = true;
  camera.half_height = half_height;
  return camera;
}

struct SetBuilder {
  // Adds an object with a material of its own, both of the returned index.
  uint32_t Add(Mesh mesh, const Material& material, const glm::dmat4& place = glm::dmat4(1)) {
    scene.meshes.push_back(std::move(mesh));
    return AddCopy(material, place);
  }

  // Of the last mesh.
  uint32_t AddCopy(const Material& material, const glm::dmat4& place) {
    const auto index = static_cast<uint32_t>(scene.objects.size());
    scene.objects.push_back(
        {"object " + std::to_string(index), static_cast<uint32_t>(scene.meshes.size() - 1)});
    state.objects.push_back({.material = index, .to_world = place});
    state.materials.push_back(material);
    return index;
  }

  TextureRef AddImage(int width, int height, std::vector<uint8_t> rgba) {
    scene.images.push_back({width, height, std::move(rgba)});
    return {.image = static_cast<int>(scene.images.size() - 1)};
  }

  // Frame 1 is `state`, and the `later` ones follow.
  std::shared_ptr<const Shot> Shoot(v1::RenderSettings settings,
                                    std::vector<FrameState> later = {}) const {
    later.insert(later.begin(), state);
    settings.MergeFrom(flags);
    return OrThrow(MakeShot(scene, std::move(later), settings));
  }

  Film Render(int size, double samples, int max_depth = 8) const {
    return PassRunner(Shoot(SettingsFor(size, size, {1}, max_depth))).Plain(1, samples);
  }

  Scene scene;
  FrameState state;
  v1::RenderSettings flags;  // For every shot of it.
};

}  // namespace residua
