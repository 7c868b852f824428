// One state's surfaces, for casting a few rays one at a time. Points are relative to the camera.
#pragma once

#include <cstdint>
#include <glm/glm.hpp>
#include <memory>
#include <optional>
#include <vector>

#include "core/scene/scene.h"
#include "core/scene/state.h"

namespace residua {

// A point on a surface, and its material there with the textures multiplied in.
struct SurfacePoint {
  uint32_t object = 0;
  const Material* material = nullptr;
  glm::vec3 position{0};
  glm::vec3 normal{0};  // Of the triangle's front.
  float area = 0;       // Of the triangle.
  float albedo = 0;     // The colours are luminances.
  float emission = 0;
  float alpha = 1;
  float metallic = 0;
  float roughness = 0;
  float transmission = 0;
};

float Luminance(const glm::vec3& color);

// The scene and the state must outlive it.
class RayCaster {
 public:
  RayCaster(const Scene& scene, const FrameState& state);
  RayCaster(const RayCaster&) = delete;
  RayCaster& operator=(const RayCaster&) = delete;
  ~RayCaster();

  // The nearest surface with t_min <= t <= t_max. Moves `t_min` just past it.
  std::optional<SurfacePoint> Next(glm::vec3 origin, glm::vec3 direction, float& t_min,
                                   float t_max) const;

  // A point on a visible object that has triangles, from three numbers in [0, 1). Each triangle
  // is as likely as any other.
  SurfacePoint SamplePoint(uint32_t object, glm::vec3 random) const;

 private:
  struct Placed {
    std::vector<glm::vec3> positions;  // Empty if they are the mesh's own.
    glm::mat4 transform{1};
    bool mirrored = false;
  };
  struct Bvh;

  SurfacePoint PointAt(uint32_t object, uint32_t triangle, glm::vec3 weights) const;

  const Scene& scene_;
  const FrameState& state_;
  std::vector<Placed> objects_;
  std::unique_ptr<Bvh> bvh_;
};

}  // namespace residua
