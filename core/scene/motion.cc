#include "core/scene/motion.h"

#include <algorithm>
#include <map>

#include "core/scene/interpolation.h"
#include "core/scene/pose.h"

namespace residua {
namespace {

using SharedVertices = std::shared_ptr<const BakedVertices>;

// The vertices of `other`, in the order of those of `mesh`. Null unless one is a deformation of the
// other. An exporter may have joined their corners differently, where the normals come to agree.
SharedVertices AsDeformationOf(const Mesh& mesh, const Mesh& other) {
  if (other.triangles.size() != mesh.triangles.size()) return nullptr;
  const bool has_normals = !mesh.normals.empty() && !other.normals.empty();
  BakedVertices moved{mesh.positions, mesh.normals};
  if (other.positions.size() == mesh.positions.size()) {
    moved.positions = other.positions;
    if (has_normals) moved.normals = other.normals;
    return std::make_shared<const BakedVertices>(std::move(moved));
  }
  std::vector<bool> placed(mesh.positions.size());
  for (size_t triangle = 0; triangle < mesh.triangles.size(); ++triangle) {
    for (int corner = 0; corner < 3; ++corner) {
      const uint32_t to = mesh.triangles[triangle][corner];
      const uint32_t from = other.triangles[triangle][corner];
      if (placed[to] && moved.positions[to] != other.positions[from]) return nullptr;
      placed[to] = true;
      moved.positions[to] = other.positions[from];
      if (has_normals) moved.normals[to] = other.normals[from];
    }
  }
  return std::make_shared<const BakedVertices>(std::move(moved));
}

FrameState WithPosesOf(const Scene& scene, FrameState frame, const FrameState& other) {
  if (frame.camera.orthographic == other.camera.orthographic) {
    frame.camera.to_world = other.camera.to_world;
    frame.camera.yfov = other.camera.yfov;
    frame.camera.half_height = other.camera.half_height;
  }
  std::map<std::pair<const Mesh*, const Mesh*>, SharedVertices> deformations;
  for (size_t i = 0; i < frame.objects.size(); ++i) {
    ObjectState& object = frame.objects[i];
    const ObjectState& pose = other.objects[i];
    if (!object.visible || !pose.visible || (!pose.joints && Collapses(pose.to_world))) continue;
    object.to_world = pose.to_world;
    if (object.mesh == pose.mesh) {
      object.morph_weights = pose.morph_weights;
      object.joints = pose.joints;
      object.baked = pose.baked;
      continue;
    }
    const std::pair meshes(&MeshOf(scene, frame, i), &MeshOf(scene, other, i));
    const auto [known, is_new] = deformations.try_emplace(meshes);
    if (is_new) known->second = AsDeformationOf(*meshes.first, *meshes.second);
    if (known->second) object.baked = known->second;
  }
  return frame;
}

// Only baked vertices are interpolated, so a mesh's own are baked where the other end has some.
void BakeLike(const Scene& scene, const FrameState& other, FrameState& state) {
  for (size_t i = 0; i < state.objects.size(); ++i) {
    if (state.objects[i].baked || !other.objects[i].baked) continue;
    const Mesh& mesh = MeshOf(scene, state, i);
    state.objects[i].baked =
        std::make_shared<const BakedVertices>(BakedVertices{mesh.positions, mesh.normals});
  }
}

}  // namespace

Shutter::Shutter(const v1::RenderSettings& settings) {
  double before = 0.5;
  if (settings.shutter_position() == v1::SHUTTER_POSITION_START) before = 0;
  if (settings.shutter_position() == v1::SHUTTER_POSITION_END) before = 1;
  open = 0 - before * settings.shutter();
  close = (1 - before) * settings.shutter();
}

std::vector<double> Shutter::Steps(int count) const {
  std::vector<double> offsets;
  for (int step = 0; step <= count; ++step) offsets.push_back(At(1.0 * step / count));
  std::erase(offsets, 0.0);
  return offsets;
}

MotionSpan SpanAmong(std::span<const double> offsets, double offset, FrameState frame,
                     const std::function<FrameState(size_t key)>& state_of_key) {
  std::vector<double> times(offsets.begin(), offsets.end());
  const ptrdiff_t own = std::ranges::lower_bound(times, 0.0) - times.begin();
  times.insert(times.begin() + own, 0.0);
  const auto state_of = [&](ptrdiff_t at) {
    return at == own ? std::move(frame) : state_of_key(at < own ? at : at - 1);
  };
  offset = std::clamp(offset, times.front(), times.back());
  const auto at = std::ranges::upper_bound(times, offset) - times.begin() - 1;
  if (times[at] == offset) return {.from = state_of(at)};
  return {state_of(at), state_of(at + 1), (offset - times[at]) / (times[at + 1] - times[at])};
}

FrameState PosedAs(const Scene& scene, FrameState frame, const MotionSpan& instant) {
  if (instant.t == 0) return WithPosesOf(scene, std::move(frame), instant.from);
  FrameState from = WithPosesOf(scene, frame, instant.from);
  FrameState to = WithPosesOf(scene, std::move(frame), instant.to);
  BakeLike(scene, to, from);
  BakeLike(scene, from, to);
  return Interpolate(std::move(from), to, instant.t);
}

}  // namespace residua
