#include "core/render/volumes/medium.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <glm/gtc/matrix_transform.hpp>

#include "core/render/batch.h"
#include "core/render/graph_inputs.h"
#include "core/scene/grid.h"

namespace residua {
namespace {

// A world's volume that varies ends no nearer than this.
constexpr double kLeastWorldReach = 1e4;
constexpr int kMostWorldLevels = 14;

// `outward` is minus one if the mesh faces inward. Empty unless it is convex and has few faces.
std::vector<glm::vec4> PlanesOf(const Shape& shape, const Box& box, float outward) {
  constexpr size_t kMostTriangles = 48;
  if (shape.mesh->triangles.size() > kMostTriangles) return {};
  const float slack = 1e-5F * glm::length(glm::max(glm::abs(box.lower), glm::abs(box.upper)));
  std::vector<glm::vec3> corners;
  for (uint32_t i = 0; i < shape.mesh->triangles.size(); ++i) {
    for (const Vertex& corner : shape.Corners(i)) corners.push_back(corner.position);
  }
  std::vector<glm::vec4> planes;
  for (size_t i = 0; i < corners.size(); i += 3) {
    const glm::dvec3 across = glm::cross(glm::dvec3(corners[i + 1] - corners[i]),
                                         glm::dvec3(corners[i + 2] - corners[i]));
    if (glm::length(across) == 0) continue;
    const glm::vec3 normal = glm::normalize(across) * double{outward * shape.winding};
    const auto is_outside = [&](glm::vec3 point) {
      return glm::dot(normal, point - corners[i]) > slack;
    };
    if (std::ranges::any_of(corners, is_outside)) return {};
    const auto is_same = [&](glm::vec4 known) {
      return glm::distance(glm::vec3(known), normal) < 1e-5F;
    };
    if (std::ranges::none_of(planes, is_same))
      planes.emplace_back(normal, -glm::dot(normal, corners[i]));
  }
  return planes;
}

}  // namespace

Medium::Medium(const Shape& shape)
    : graph_(shape.material->graph->volume),
      object_(shape.object),
      frame_(*shape.frame),
      grids_(shape.mesh->grids),
      volume_(SignedVolume(shape)) {
  box_.Add(shape);
  if (is_closed()) planes_ = PlanesOf(shape, box_, faces_inward() ? -1 : 1);
  const glm::dmat4 to_mesh =
      glm::translate(glm::dmat4(glm::dmat3(frame_.to_object)),
                     glm::dvec3(frame_.origin) - glm::dvec3(frame_.to_world[3]));
  for (const Grid& grid : grids_) to_voxels_.emplace_back(grid.to_voxels * to_mesh);
}

Medium::Medium(const Scene& scene, const SharedGraph& world, const glm::dvec3& origin,
               double radius)
    : graph_(std::make_shared<const shading::BoundVolume>(scene, world)), object_(kNoObject) {
  const glm::mat3 y_up(1, 0, 0, 0, 0, -1, 0, 1, 0);
  frame_ = {glm::mat4x3(y_up), glm::transpose(y_up), origin};
  reach_ = static_cast<float>(std::max(kLeastWorldReach, 4 * radius));
  while (levels_ < kMostWorldLevels && std::ldexp(reach_, -levels_) > radius / 4) ++levels_;
  const float half = std::ldexp(reach_, 1 - levels_);
  box_ = {glm::vec3(-half), glm::vec3(half)};
  if (graph_->is_uniform) reach_ = std::numeric_limits<float>::infinity();
}

// Of the finest grid, along the box's longest side.
float Medium::VoxelsAcross() const {
  const glm::vec3 size = box_.upper - box_.lower;
  float most = 0;
  for (const glm::mat4x3& matrix : to_voxels_) {
    for (int axis = 0; axis < 3; ++axis) most = std::max(most, glm::length(matrix[axis]));
  }
  return most * std::max({size.x, size.y, size.z});
}

void Medium::Prepare(ProbeRunner runner, float share) {
  // Samples along each side of the box: for nodes alone, and at most for grids.
  constexpr float kAcrossNodes = 64;
  constexpr float kMostAcross = 160;
  std::call_once(prepared_, [&] {
    runner_ = runner;
    if (graph_->is_uniform) {
      const Probe anywhere{};
      uniform_.resize(graph_->all.outputs.size());
      Run(graph_->all, {&anywhere, 1}, uniform_.data());
      return;
    }
    const float across = std::clamp(VoxelsAcross(), kAcrossNodes, kMostAcross) * std::cbrt(share);
    const int cells = levels_ > 1 ? 8 : std::clamp(static_cast<int>(across / 4), 2, 24);
    const int samples =
        levels_ > 1 ? 4 : static_cast<int>(std::ceil(across / static_cast<float>(cells)));
    majorants_ = Majorants(box_, cells, levels_, std::max(samples, 2),
                           [this](auto points, auto peaks) { SamplePeaks(points, peaks); });
  });
}

void Medium::SamplePeaks(std::span<const glm::vec3> points, std::span<glm::vec2> peaks) const {
  constexpr std::array<uint32_t, 4> kKinds = {kFromCamera | kInView, kToLight, 0, kByVolume};
  std::vector<Probe> probes(points.size());
  for (size_t i = 0; i < points.size(); ++i) {
    probes[i] = {points[i], {0, 1, 0}, glm::length(points[i]), kKinds[i % kKinds.size()]};
  }
  const size_t stride = graph_->all.outputs.size();
  std::vector<float> outputs(points.size() * stride);
  Run(graph_->all, probes, outputs.data());
  const auto largest = [](glm::vec3 color) { return std::max({color.r, color.g, color.b}); };
  for (size_t i = 0; i < points.size(); ++i) {
    const shading::Coefficients there(&outputs[i * stride]);
    peaks[i] = {largest(there.extinction()), largest(there.emission())};
  }
}

glm::vec4 Medium::InputAt(const shading::Input& input, const Probe& probe) const {
  using shading::Input;
  switch (input.source) {
    case Input::kPosition:
      return {probe.position + frame_.origin, 0};
    case Input::kGrid:
      if (input.index >= grids_.size()) return glm::vec4(0);
      return {ValueAt(grids_[input.index], to_voxels_[input.index] * glm::vec4(probe.position, 1)),
              0};
    case Input::kToWorld:
    case Input::kToObject:
      return ColumnOf(input, frame_);
    case Input::kBack:
      return {probe.back, 0};
    case Input::kLength:
      return glm::vec4(probe.distance);
    default:
      return KindInput(input.source, probe.traits);
  }
}

}  // namespace residua
