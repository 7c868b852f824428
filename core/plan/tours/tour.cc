#include "core/plan/tours/tour.h"

#include <algorithm>
#include <glm/geometric.hpp>
#include <set>

#include "core/plan/constants.h"
#include "core/plan/tours/keys.h"
#include "core/scene/window.h"

namespace residua {
namespace {

// A volume dims each view's rays in its own way, and what it emits may change.
bool HasVolumes(const FrameState& state) {
  return HasVolume(state.world) || std::ranges::any_of(state.objects, [&](const ObjectState& o) {
           return o.visible && HasVolume(state.materials[o.material].graph);
         });
}

// The colour and strength of what is emitted are a tint on a plate, and make no mover.
Exposure WithoutTints(Exposure exposure) {
  for (FrameState& state : exposure.states) {
    for (Material& material : state.materials) {
      if (material.graph) continue;
      material.emissive = glm::vec3(1);
      material.emissive_strength = 1;
    }
  }
  return exposure;
}

// Single precision could not tell them apart.
bool AreAtOnePoint(const Camera& a, const Camera& b, double radius) {
  return !b.orthographic && b.aperture_radius == 0 &&
         glm::distance(a.to_world[3], b.to_world[3]) <= 0x1p-22 * radius;
}

// Fills in all but its takes and frames. Returns whether the frames can share anything.
bool Examine(const Shot& shot, const Survey& survey, const v1::LightGroup* lights, Tour& tour) {
  const Scene& scene = shot.scene();
  LightHistory history(tour.frames.size(), lights);
  std::vector<Camera> cameras;
  std::set<uint32_t> movers;
  const auto add_movers = [&](const StateDiff& diff) {
    movers.insert(diff.dynamic.begin(), diff.dynamic.end());
    movers.insert(diff.ghost.begin(), diff.ghost.end());
  };
  bool camera_moves = false;
  tour.one_point = true;
  Exposure previous;
  for (const int index : tour.frames) {
    Exposure exposure = ExposureOf(shot, survey.frames[index].frame());
    if (HasVolumes(exposure.states[0])) return false;
    history.Add(survey.frames[index].frame(), exposure);
    cameras.push_back(exposure.states[0].camera);
    if (exposure.motion.camera_changed) tour.slices = std::max(tour.slices, exposure.slices);
    exposure = WithoutTints(std::move(exposure));
    for (const FrameState& state : exposure.states) {
      tour.one_point &= AreAtOnePoint(cameras[0], state.camera, survey.layout.radius());
      if (&state != exposure.states.data()) add_movers(Diff(scene, exposure.states[0], state));
    }
    if (!previous.states.empty()) {
      const StateDiff diff = Diff(scene, previous.states[0], exposure.states[0]);
      add_movers(diff);
      camera_moves |= diff.camera_changed;
    }
    previous = std::move(exposure);
  }
  // What the tints' absence alone has changed, such as a texture that glows in no frame, stays.
  std::ranges::set_intersection(movers, survey.layout.movers(), std::back_inserter(tour.movers));
  for (const uint32_t object : tour.movers) {
    tour.mover_triangles +=
        static_cast<double>(MeshOf(scene, previous.states[0], object).triangles.size());
  }
  if (camera_moves || tour.slices > 1) tour.keys = ChooseKeys(cameras);
  tour.lights = history.Groups(
      tour.movers, tour.camera_moves() ? tuning::kMostSharedPlates : tuning::kMostPlates);
  return !tour.lights.plates.empty();
}

size_t MostFrames(const v1::RenderSettings& settings, bool camera_moves) {
  constexpr size_t kMostRows = 65536;  // Of a film.
  const Window window = WindowOf(settings);
  const size_t pixels = static_cast<size_t>(window.width) * window.height;
  if (!camera_moves) return tuning::kMostTourFrames;
  return std::max<size_t>(std::min({tuning::kMostTourFrames, tuning::kMostSharedPixels / pixels,
                                    kMostRows / window.height}),
                          1);
}

// Cuts a run of short takes into tours of about equal length.
void AddTours(const Shot& shot, const Survey& survey, std::span<const std::vector<int>> wanted,
              const v1::LightGroup* lights, std::span<const size_t> run, std::vector<Tour>& tours) {
  size_t left = 0;
  bool camera_moves = false;
  for (const size_t take : run) {
    left += wanted[take].size();
    camera_moves |= take != run[0] && survey.takes[take].camera_changed;
  }
  const size_t most = MostFrames(shot.settings(), camera_moves);
  while (!run.empty()) {
    const size_t count = (left + most - 1) / most;
    const size_t length = (left + count - 1) / count;
    Tour tour;
    do {
      tour.takes.push_back(run[0]);
      tour.frames.insert(tour.frames.end(), wanted[run[0]].begin(), wanted[run[0]].end());
      run = run.subspan(1);
    } while (!run.empty() && tour.frames.size() + wanted[run[0]].size() <= length);
    left -= tour.frames.size();
    if (tour.frames.size() >= tuning::kFewestTourFrames && Examine(shot, survey, lights, tour) &&
        tour.frames.size() <= MostFrames(shot.settings(), tour.camera_moves())) {
      tours.push_back(std::move(tour));
    }
  }
}

}  // namespace

std::vector<Tour> SurveyTours(const Shot& shot, const Survey& survey,
                              std::span<const std::vector<int>> wanted,
                              const v1::LightGroup* lights) {
  const v1::RenderSettings& settings = shot.settings();
  std::vector<Tour> tours;
  if (settings.plan() == v1::PLAN_KIND_INDEPENDENT || settings.plan() == v1::PLAN_KIND_CHAIN ||
      settings.estimator() == v1::ESTIMATOR_CORRELATED ||
      settings.estimator() == v1::ESTIMATOR_DYNAMIC_PATHS) {
    return tours;
  }
  std::vector<size_t> run;
  for (size_t take = 0; take < survey.takes.size(); ++take) {
    if (survey.takes[take].frames.size() >= tuning::kFewestTourFrames) {
      AddTours(shot, survey, wanted, lights, std::exchange(run, {}), tours);
    } else if (!wanted[take].empty()) {
      run.push_back(take);
    }
  }
  AddTours(shot, survey, wanted, lights, run, tours);
  return tours;
}

}  // namespace residua
