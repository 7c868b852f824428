#include "core/plan/exposure.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <glm/geometric.hpp>
#include <glm/mat3x3.hpp>

#include "core/base/sha256.h"
#include "core/scene/motion.h"
#include "core/scene/pose.h"

namespace residua {
namespace {

// Motion is looked for in this many steps. A shot that is written down has keys at all of them.
constexpr int kProbeSteps = 4;
static_assert(kWrittenMotionSteps % kProbeSteps == 0);
// It is measured on about this many vertices.
constexpr size_t kProbeVertices = 512;

// Shadows and reflections may move further than what casts them.
constexpr double kFewestSlices = 8;
constexpr double kMostSlices = 512;
// Noise hides steps in time that are finer than a pixel's samples.
constexpr double kMostSlicesPerSample = 4;
// Posing a triangle and building its tree takes about as long as tracing a path, and slices may
// take this share of a plain frame's time.
constexpr double kMostSliceShare = 0.25;

std::vector<uint32_t> Union(const std::vector<uint32_t>& a, const std::vector<uint32_t>& b) {
  std::vector<uint32_t> both;
  std::ranges::set_union(a, b, std::back_inserter(both));
  return both;
}

void Widen(const StateDiff& more, StateDiff& diff) {
  diff.dynamic = Union(diff.dynamic, more.dynamic);
  diff.ghost = Union(diff.ghost, more.ghost);
  std::vector<uint32_t> unchanged;
  std::ranges::set_intersection(diff.unchanged, more.unchanged, std::back_inserter(unchanged));
  diff.unchanged = std::move(unchanged);
  diff.camera_changed |= more.camera_changed;
  diff.lights_changed |= more.lights_changed;
}

// In pixels, on a sphere around the camera, so that it counts what moves outside the picture too.
glm::dvec3 AsSeen(const Camera& camera, const glm::dvec3& point, double height) {
  const glm::dvec3 seen = (point - glm::dvec3(camera.to_world[3])) * glm::dmat3(camera.to_world);
  if (camera.orthographic) return glm::dvec3(seen.x, seen.y, 0) * height / (2 * camera.half_height);
  return seen / std::max(glm::length(seen), 1e-30) * height / (2 * std::tan(camera.yfov / 2));
}

// The length of the longest streak, in pixels.
double TravelOf(const Shot& shot, const std::vector<uint32_t>& objects,
                const std::vector<const FrameState*>& in_order) {
  double longest = 0;
  for (size_t probe = 0; probe < kProbeVertices && !objects.empty(); ++probe) {
    const uint32_t object = objects[probe * objects.size() / kProbeVertices];
    const Mesh& mesh = MeshOf(shot.scene(), *in_order[0], object);
    if (mesh.positions.empty() || !in_order[0]->objects[object].visible) continue;
    const size_t vertex = probe * 2654435761U % mesh.positions.size();
    double travel = 0;
    glm::dvec3 last(0);
    for (const FrameState* state : in_order) {
      const glm::dvec3 at = AsSeen(state->camera, PoseVertex(mesh, state->objects[object], vertex),
                                   shot.settings().height());
      if (state != in_order[0]) travel += glm::distance(last, at);
      last = at;
    }
    longest = std::max(longest, travel);
  }
  return longest;
}

// Copies would show where two slices lie over a pixel apart. And K slices misplace a moving edge by
// 0.29 / K of its streak, which must stay below the noise.
uint32_t SlicesFor(const Shot& shot, const Exposure& exposure, double travel) {
  const v1::RenderSettings& settings = shot.settings();
  const double samples = settings.samples_per_pixel();
  const FrameState& state = exposure.states[0];
  auto cost = static_cast<double>(state.objects.size());
  for (const uint32_t object : exposure.motion.dynamic) {
    cost += static_cast<double>(MeshOf(shot.scene(), state, object).triangles.size());
  }
  const double wanted = std::max(travel, std::sqrt(samples) / 2);
  const double most =
      std::min({kMostSlices, kMostSlicesPerSample * samples,
                kMostSliceShare * samples * settings.width() * settings.height() / cost});
  return std::bit_ceil(static_cast<uint32_t>(std::max(std::min(wanted, most), kFewestSlices)));
}

}  // namespace

Exposure ExposureOf(const Shot& shot, int frame) {
  Exposure exposure;
  exposure.states.push_back(shot.StateAt(frame));
  const std::vector<double> offsets = Shutter(shot.settings()).Steps(kProbeSteps);
  for (const double offset : offsets) {
    exposure.states.push_back(shot.StateWithin(frame, offset));
    Widen(Diff(shot.scene(), exposure.states[0], exposure.states.back()), exposure.motion);
  }
  if (exposure.motion.identical()) {
    exposure.states.resize(1);
    return exposure;
  }
  std::vector<const FrameState*> in_order;
  for (size_t i = 1; i < exposure.states.size(); ++i) in_order.push_back(&exposure.states[i]);
  in_order.insert(in_order.begin() + (std::ranges::lower_bound(offsets, 0.0) - offsets.begin()),
                  exposure.states.data());
  double travel = TravelOf(shot, exposure.motion.dynamic, in_order);
  if (exposure.motion.camera_changed) {
    const std::vector<uint32_t> still = Diff(shot.scene(), *in_order[0], *in_order[1]).unchanged;
    travel = std::max(travel, TravelOf(shot, still, in_order));
    // The sky moves as the camera turns.
    const auto ahead = [&](const FrameState* state) {
      const Camera& camera = state->camera;
      return AsSeen(camera, glm::dvec3(camera.to_world[3] - in_order[0]->camera.to_world[2]),
                    shot.settings().height());
    };
    travel = std::max(travel, glm::distance(ahead(in_order.front()), ahead(in_order.back())));
  }
  exposure.slices = SlicesFor(shot, exposure, travel);
  return exposure;
}

StateDiff Diff(const Scene& scene, const Exposure& before, const Exposure& after) {
  const auto at = [](const Exposure& exposure, size_t instant) -> const FrameState& {
    return exposure.states[instant < exposure.states.size() ? instant : 0];
  };
  StateDiff diff = Diff(scene, before.states[0], after.states[0]);
  for (size_t i = 1; i < std::max(before.states.size(), after.states.size()); ++i) {
    Widen(Diff(scene, at(before, i), at(after, i)), diff);
  }
  return diff;
}

std::string FingerprintOf(const Fingerprinter& fingerprinter, const Exposure& exposure) {
  std::string fingerprint = fingerprinter.OfState(exposure.states[0]);
  for (size_t i = 1; i < exposure.states.size(); ++i) {
    FrameState moving = exposure.states[i];
    for (uint32_t object = 0; object < moving.objects.size(); ++object) {
      moving.objects[object].visible &= std::ranges::binary_search(exposure.motion.dynamic, object);
    }
    fingerprint = Sha256Of(fingerprint + " blurred " + fingerprinter.OfState(moving));
  }
  return fingerprint;
}

}  // namespace residua
