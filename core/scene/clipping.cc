#include "core/scene/clipping.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <glm/glm.hpp>
#include <span>

#include "absl/container/inlined_vector.h"
#include "core/scene/limits.h"

namespace residua {
namespace {

constexpr size_t kTrianglesInARun = 256;
// Further than any surface can be from a camera.
constexpr double kBeyondAll = 4 * limits::kCoordinate;

// Six planes. A point p is inside where dot(plane, (p, 1)) >= 0 for all of them.
using Frustum = std::array<glm::dvec4, 6>;

// In the camera's space, where the depth d is -z. A pinhole sees |y| <= d tan(yfov / 2). A ray from
// a lens of radius r strays from the pinhole's by r |1 - d / focus| <= r + d r / focus.
Frustum FrustumBetween(const Camera& camera, double aspect_ratio, double from, double to) {
  const double slope = camera.orthographic ? 0 : std::tan(camera.yfov / 2);
  const double half = camera.orthographic ? camera.half_height : 0;
  const double radius = camera.aperture_radius / std::min(camera.aperture_ratio, 1.0);
  const auto side = [&](double x, double y, double extent) {
    const double scale = extent - 2 * glm::dot(camera.shift, glm::dvec2(x, y));
    return glm::dvec4(x, y, -(scale * slope + radius / camera.focus_distance),
                      scale * half + radius);
  };
  const double across = aspect_ratio > 0 ? 1 : 0;
  return {glm::dvec4(0, 0, -1, -from),
          glm::dvec4(0, 0, 1, to),
          side(0, 1, 1),
          side(0, -1, 1),
          side(across, 0, aspect_ratio * camera.pixel_aspect),
          side(-across, 0, aspect_ratio * camera.pixel_aspect)};
}

// The same frustum, in the space that `transform` takes points from.
Frustum PulledBack(Frustum frustum, const glm::dmat4& transform) {
  for (glm::dvec4& plane : frustum) plane = plane * transform;
  return frustum;
}

bool MayTouch(const Frustum& frustum, const Bounds& box) {
  return !box.empty() && std::ranges::all_of(frustum, [&](const glm::dvec4& plane) {
    const glm::dvec3 normal(plane);
    const glm::dvec3 furthest = glm::max(normal * box.lower, normal * box.upper);
    return furthest.x + furthest.y + furthest.z + plane.w >= 0;
  });
}

// Cuts the triangle down by one plane after another, and sees whether anything is left.
bool Touches(const Frustum& frustum, const std::vector<glm::vec3>& positions, glm::uvec3 triangle) {
  using Polygon = absl::InlinedVector<glm::dvec4, 9>;
  Polygon polygon;
  for (int corner = 0; corner < 3; ++corner) polygon.emplace_back(positions[triangle[corner]], 1);
  for (const glm::dvec4& plane : frustum) {
    Polygon inside;
    for (size_t i = 0; i < polygon.size(); ++i) {
      const glm::dvec4& next = polygon[(i + 1) % polygon.size()];
      const double here = glm::dot(plane, polygon[i]);
      const double there = glm::dot(plane, next);
      if (here >= 0) inside.push_back(polygon[i]);
      if ((here >= 0) != (there >= 0)) {
        inside.push_back(glm::mix(polygon[i], next, here / (here - there)));
      }
    }
    if (inside.empty()) return false;
    polygon = std::move(inside);
  }
  return true;
}

bool TouchesAny(const Frustum& frustum, const std::vector<glm::vec3>& positions,
                std::span<const glm::uvec3> triangles) {
  return std::ranges::any_of(
      triangles, [&](const glm::uvec3& triangle) { return Touches(frustum, positions, triangle); });
}

std::span<const glm::uvec3> RunOf(const Mesh& mesh, size_t run) {
  const auto rest = std::span(mesh.triangles).subspan(run * kTrianglesInARun);
  return rest.first(std::min(rest.size(), kTrianglesInARun));
}

}  // namespace

ClipTest::ClipTest(const Scene& scene, double aspect_ratio)
    : scene_(scene), aspect_ratio_(aspect_ratio) {
  for (const Mesh& mesh : scene.meshes) {
    std::vector<Bounds> runs((mesh.triangles.size() + kTrianglesInARun - 1) / kTrianglesInARun);
    for (size_t run = 0; run < runs.size(); ++run) {
      for (const glm::uvec3& triangle : RunOf(mesh, run)) {
        for (int corner = 0; corner < 3; ++corner) runs[run].Add(mesh.positions[triangle[corner]]);
      }
    }
    meshes_.push_back({MeshBounds(mesh), std::move(runs)});
  }
}

void ClipTest::AddCuts(const FrameState& state, uint32_t object, Cuts& cuts) const {
  const Camera& camera = state.camera;
  if (!cuts.near && camera.clip_near > 0) {
    cuts.near = InViewBetween(state, object, 0, camera.clip_near);
  }
  if (!cuts.far && camera.clip_far < kBeyondAll) {
    cuts.far = InViewBetween(state, object, camera.clip_far, kBeyondAll);
  }
}

bool ClipTest::InViewBetween(const FrameState& state, uint32_t object, double from,
                             double to) const {
  const Mesh& mesh = MeshOf(scene_, state, object);
  const BoundedMesh& bounded = meshes_[scene_.objects[object].mesh];
  const ObjectState& pose = state.objects[object];
  const Frustum seen = FrustumBetween(state.camera, aspect_ratio_, from, to);
  const glm::dmat4 to_camera = glm::inverse(state.camera.to_world);
  const Frustum in_world = PulledBack(seen, to_camera);
  if (!mesh.strands.empty()) return true;  // They reach beyond their vertices.
  if (!MayTouch(in_world, bounded.whole.In(pose))) return false;
  if (HasVolume(state.materials[pose.material].graph)) return true;

  const bool morphed = std::ranges::any_of(pose.morph_weights, [](float w) { return w != 0; });
  if (pose.joints || pose.baked || pose.mesh || morphed) {
    const Frustum about_eye = PulledBack(seen, glm::dmat4(glm::dmat3(to_camera)));
    return TouchesAny(about_eye, Pose(mesh, pose, state.camera.to_world[3]).positions,
                      mesh.triangles);
  }
  const Frustum in_mesh = PulledBack(in_world, pose.to_world);
  for (size_t run = 0; run < bounded.runs.size(); ++run) {
    if (MayTouch(in_mesh, bounded.runs[run]) &&
        TouchesAny(in_mesh, mesh.positions, RunOf(mesh, run))) {
      return true;
    }
  }
  return false;
}

}  // namespace residua
