// A volume's graph in one place: within a shape, or throughout the world.
#pragma once

#include <mutex>

#include "core/render/volumes/majorants.h"

namespace residua {

// A point of a ray, relative to the layout's origin.
struct Probe {
  glm::vec3 position;
  glm::vec3 back;
  float distance;
  uint32_t traits;
};

// Writes all the outputs of one of a medium's programs, for one probe after another. It is the SIMD
// code's.
using ProbeRunner = void (*)(const Medium& medium, const shading::Program& program,
                             std::span<const Probe> probes, float* outputs);

class Medium {
 public:
  // The shape's mesh must outlive it.
  explicit Medium(const Shape& shape);
  // The world's. `radius` is the scene's.
  Medium(const Scene& scene, const SharedGraph& world, const glm::dvec3& origin, double radius);

  // It must come before any tracking. Only the first call counts. A medium that varies takes its
  // `share` of the time that is spent on majorants.
  void Prepare(ProbeRunner runner, float share);

  const shading::BoundVolume& graph() const { return *graph_; }
  uint32_t object() const { return object_; }  // kNoObject for the world's.
  bool is_closed() const { return volume_ != 0; }
  bool faces_inward() const { return volume_ < 0; }
  // If it is convex and has few faces: x is inside where dot(plane, (x, 1)) < 0 for all.
  const std::vector<glm::vec4>& planes() const { return planes_; }
  // Of the world's: how far it reaches from the origin along each axis.
  float reach() const { return reach_; }

  shading::Coefficients uniform() const { return shading::Coefficients(uniform_.data()); }
  const Majorants& majorants() const { return majorants_; }

  void Run(const shading::Program& program, std::span<const Probe> probes, float* outputs) const {
    runner_(*this, program, probes, outputs);
  }
  glm::vec4 InputAt(const shading::Input& input, const Probe& probe) const;

 private:
  void SamplePeaks(std::span<const glm::vec3> points, std::span<glm::vec2> peaks) const;
  float VoxelsAcross() const;

  std::shared_ptr<const shading::BoundVolume> graph_;
  uint32_t object_;
  ObjectFrame frame_;
  std::span<const Grid> grids_;
  std::vector<glm::mat4x3> to_voxels_;  // For each of them.
  float volume_ = 0;
  std::vector<glm::vec4> planes_;
  Box box_;  // That of the first level of majorants.
  int levels_ = 1;
  float reach_ = 0;

  std::once_flag prepared_;
  ProbeRunner runner_ = nullptr;
  std::vector<float> uniform_;
  Majorants majorants_;
};

}  // namespace residua
