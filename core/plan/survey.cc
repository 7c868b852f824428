#include "core/plan/survey.h"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/sha256.h"
#include "core/image/delivery.h"
#include "core/plan/exposure.h"
#include "core/scene/pose.h"
#include "core/scene/window.h"

namespace residua {
namespace {

constexpr size_t kMostNames = 32;

// Stored in frames, so what is hashed must not change.
std::string WithPicture(const std::string& state, const v1::RenderSettings& settings) {
  std::string film;
  if (settings.filter() != v1::PIXEL_FILTER_BOX || settings.filter_width() != 1) {
    absl::StrAppend(&film, " filter ", settings.filter(), " ", settings.filter_width());
  }
  if (const Window window = WindowOf(settings); window != WholePicture(settings)) {
    absl::StrAppend(&film, " region ", window.x, ",", window.y, ",", window.width, ",",
                    window.height);
  }
  return Sha256Of(absl::StrCat(state, " ", settings.width(), "x", settings.height(), " depth ",
                               settings.max_depth(),
                               settings.transparent_background() ? " transparent" : "",
                               settings.glass_shadows() ? " glass shadows" : "",
                               settings.cull_back_faces() ? " culled" : "", film));
}

// What two frames must share for one to stand in for the other. A fingerprint leaves names out,
// but mattes show them: two identical objects that swap places make the same picture only.
std::string Identity(const Shot& shot, const Fingerprinter& fingerprinter, const FrameState& state,
                     const std::string& fingerprint) {
  if (std::ranges::count(shot.settings().aovs(), v1::AOV_CRYPTOMATTE) == 0) return fingerprint;
  return Sha256Of(absl::StrCat(fingerprint, absl::StrJoin(fingerprinter.OfObjects(state), " ")));
}

void Describe(const Scene& scene, const StateDiff& diff, v1::FramePlan& frame) {
  for (size_t i = 0; i < std::min(diff.dynamic.size(), kMostNames); ++i) {
    frame.add_dynamic_objects(scene.objects[diff.dynamic[i]].name);
  }
  for (size_t i = 0; i < std::min(diff.ghost.size(), kMostNames); ++i) {
    frame.add_ghost_objects(scene.objects[diff.ghost[i]].name);
  }
  frame.set_dynamic_count(diff.dynamic.size());
  frame.set_ghost_count(diff.ghost.size());
  frame.set_static_count(diff.unchanged.size());
  frame.set_camera_changed(diff.camera_changed);
  frame.set_lights_changed(diff.lights_changed);
}

void AddMovers(const StateDiff& diff, std::set<uint32_t>& movers) {
  movers.insert(diff.dynamic.begin(), diff.dynamic.end());
  movers.insert(diff.ghost.begin(), diff.ghost.end());
}

// Single precision is finest near the origin, so that goes as near the camera as the scene does.
void PlaceOrigin(const Scene& scene, const FrameState& state, v1::Layout& layout) {
  glm::dvec3 origin(state.camera.to_world[3]);
  layout.set_radius(1);
  if (const Bounds bounds = BoundsOf(scene, state); !bounds.empty()) {
    origin = glm::clamp(origin, bounds.lower, bounds.upper);
    layout.set_radius(glm::distance(bounds.lower, bounds.upper) / 2);
  }
  for (int axis = 0; axis < 3; ++axis) layout.add_origin(origin[axis]);
}

// A job of one frame may be a chunk of a shot, and looks at the frames beside it.
std::vector<bool> WhereCameraMoves(const Shot& shot, const std::vector<v1::FramePlan>& frames) {
  if (frames.size() == 1) {
    const auto differs = [&](int step) {
      const Camera other = shot.StateAt(frames[0].frame() + step).camera;
      return DescribeCamera(other).SerializeAsString() != frames[0].camera().SerializeAsString();
    };
    return {differs(-1) && differs(1)};
  }
  std::vector<bool> moves(frames.size());
  for (size_t i = 0; i < frames.size(); ++i) {
    moves[i] = (i == 0 || frames[i].camera_changed()) &&
               (i + 1 == frames.size() || frames[i + 1].camera_changed());
  }
  return moves;
}

std::string CauseOfCut(const StateDiff& diff) {
  if (diff.camera_changed && diff.lights_changed) return "the camera and a light changed";
  return diff.camera_changed ? "the camera changed" : "a light changed";
}

}  // namespace

Survey SurveyShot(const Shot& shot) {
  const Scene& scene = shot.scene();
  const v1::RenderSettings& settings = shot.settings();
  const Fingerprinter fingerprinter(scene,
                                    static_cast<double>(settings.width()) / settings.height());
  Survey survey;
  std::set<uint32_t> movers;
  std::set<uint32_t> take_movers;
  std::map<std::string, int> first_with;
  Exposure previous;
  Exposure last_original;

  const auto close_take = [&] {
    if (take_movers.empty()) return;
    Take& take = survey.takes.back();
    take.movers.assign(take_movers.begin(), take_movers.end());
    FrameState plate = last_original.states[0];
    for (const uint32_t object : take.movers) {
      take.mover_triangles += static_cast<double>(MeshOf(scene, plate, object).triangles.size());
      plate.objects[object].visible = false;
    }
    take.plate = WithPicture(fingerprinter.OfState(plate), settings);
    take_movers.clear();
  };

  for (int i = 0; i < settings.frames_size(); ++i) {
    Exposure exposure = ExposureOf(shot, settings.frames(i));
    const FrameState& state = exposure.states[0];
    survey.states.emplace_back().set_frame(settings.frames(i));
    survey.states.back().set_slices(exposure.slices);
    v1::FramePlan& frame = survey.frames.emplace_back();
    frame.set_frame(settings.frames(i));
    frame.set_fingerprint(WithPicture(FingerprintOf(fingerprinter, exposure), settings));
    *frame.mutable_camera() = DescribeCamera(state.camera);
    StateDiff diff = Diff(scene, i == 0 ? exposure : previous, exposure);
    Describe(scene, diff, frame);
    AddMovers(diff, movers);
    AddMovers(exposure.motion, movers);
    const std::string identity = Identity(shot, fingerprinter, state, frame.fingerprint());
    survey.original.push_back(first_with.emplace(identity, i).first->second);

    if (i == 0) {
      survey.layout.set_reference_frame(frame.frame());
      PlaceOrigin(scene, state, survey.layout);
      survey.size = SizeOf(scene, state);
      survey.world_has_volume = HasVolume(state.world);
      survey.takes.push_back({.cause = "it is the first frame"});
    } else if (survey.original[i] == i) {
      if (survey.original[i - 1] != i - 1) diff = Diff(scene, last_original, exposure);
      // A plate is sharp, and so serves no frame that blurs the set.
      for (const StateDiff* motion : {&last_original.motion, &exposure.motion}) {
        diff.camera_changed |= motion->camera_changed;
        diff.lights_changed |= motion->lights_changed;
      }
      if (diff.camera_changed || diff.lights_changed) {
        close_take();
        survey.takes.push_back({.cause = CauseOfCut(diff)});
      } else {
        AddMovers(diff, take_movers);
      }
    }
    if (survey.original[i] == i) {
      survey.takes.back().frames.push_back(i);
      if (!exposure.motion.camera_changed && !exposure.motion.lights_changed) {
        AddMovers(exposure.motion, take_movers);
      }
      last_original = exposure;
    }
    previous = std::move(exposure);
  }
  close_take();
  survey.camera_moves = WhereCameraMoves(shot, survey.frames);
  survey.layout.mutable_movers()->Add(movers.begin(), movers.end());
  return survey;
}

}  // namespace residua
