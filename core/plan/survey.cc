#include "core/plan/survey.h"

#include <algorithm>
#include <glm/common.hpp>
#include <glm/geometric.hpp>
#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/sha256.h"
#include "core/contract/layer_names.h"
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
// but layers show them: two identical objects or lamps that swap places make the same picture only.
std::string Identity(const Shot& shot, const Fingerprinter& fingerprinter, const FrameState& state,
                     const std::string& fingerprint) {
  const bool by_lights = Wants(shot.settings(), v1::AOV_LIGHTS);
  if (!by_lights && !Wants(shot.settings(), v1::AOV_CRYPTOMATTE)) return fingerprint;
  std::string identity = fingerprint + absl::StrJoin(fingerprinter.OfObjects(state), " ");
  for (const PunctualLight& lamp : by_lights ? state.lights : std::vector<PunctualLight>()) {
    absl::StrAppend(&identity, " ", lamp.number.value, fingerprinter.OfLight(lamp));
  }
  return Sha256Of(identity);
}

bool HaveSameLamps(const FrameState& a, const FrameState& b) {
  return std::ranges::equal(a.lights, b.lights, [](const PunctualLight& x, const PunctualLight& y) {
    return x == y && x.number.value == y.number.value;
  });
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

// Sorts the frames into takes. A cut back to the camera and lights of a recent take goes on with
// that one and its plate, if no other object has changed meanwhile.
class TakeSorter {
 public:
  TakeSorter(const Shot& shot, const Fingerprinter& fingerprinter, std::vector<Take>& takes)
      : shot_(shot), fingerprinter_(fingerprinter), takes_(takes) {}

  // `diff` is from the frame that was added last, if it is known.
  void Add(int index, const Exposure& exposure, const StateDiff* diff) {
    if (open_.empty()) {
      Open({.cause = "it is the first frame"});
    } else {
      const StateDiff step = Step(open_.back(), exposure, diff);
      if (!step.camera_changed && !step.lights_changed) {
        AddMovers(step, open_.back().movers);
      } else if (!Return(exposure)) {
        Open({.cause = CauseOfCut(step), .camera_changed = step.camera_changed});
      }
    }
    OpenTake& take = open_.back();
    takes_[take.index].frames.push_back(index);
    if (!exposure.motion.camera_changed && !exposure.motion.lights_changed) {
      AddMovers(exposure.motion, take.movers);
    }
    take.last = exposure;
  }

  void Finish() {
    for (const OpenTake& take : open_) Close(take);
  }

 private:
  struct OpenTake {
    size_t index;
    std::set<uint32_t> movers;
    Exposure last;
  };

  StateDiff Step(const OpenTake& take, const Exposure& exposure, const StateDiff* known) const {
    StateDiff diff = known != nullptr ? *known : Diff(shot_.scene(), take.last, exposure);
    diff.lights_changed |= Wants(shot_.settings(), v1::AOV_LIGHTS) &&
                           !HaveSameLamps(take.last.states[0], exposure.states[0]);
    // A plate is sharp, and so serves no frame that blurs the set.
    for (const StateDiff* motion : {&take.last.motion, &exposure.motion}) {
      diff.camera_changed |= motion->camera_changed;
      diff.lights_changed |= motion->lights_changed;
    }
    return diff;
  }

  bool Return(const Exposure& exposure) {
    const auto take = std::find_if(open_.begin(), open_.end() - 1, [&](const OpenTake& earlier) {
      if (earlier.last.states[0].camera != exposure.states[0].camera) return false;
      const StateDiff step = Step(earlier, exposure, nullptr);
      return !step.camera_changed && !step.lights_changed &&
             std::ranges::includes(earlier.movers, step.dynamic) &&
             std::ranges::includes(earlier.movers, step.ghost);
    });
    if (take == open_.end() - 1) return false;
    std::rotate(take, take + 1, open_.end());
    return true;
  }

  // Each open take holds a whole state. One without movers has no plate to return to.
  void Open(Take take) {
    constexpr size_t kMostOpen = 4;
    if (!open_.empty() && open_.back().movers.empty()) open_.pop_back();
    if (open_.size() == kMostOpen) {
      Close(open_.front());
      open_.erase(open_.begin());
    }
    open_.push_back({takes_.size()});
    takes_.push_back(std::move(take));
  }

  void Close(const OpenTake& open) {
    if (open.movers.empty()) return;
    Take& take = takes_[open.index];
    take.movers.assign(open.movers.begin(), open.movers.end());
    FrameState plate = open.last.states[0];
    for (const uint32_t object : take.movers) {
      take.mover_triangles +=
          static_cast<double>(MeshOf(shot_.scene(), plate, object).triangles.size());
      plate.objects[object].visible = false;
    }
    take.plate = WithPicture(fingerprinter_.OfState(plate), shot_.settings());
  }

  const Shot& shot_;
  const Fingerprinter& fingerprinter_;
  std::vector<Take>& takes_;
  std::vector<OpenTake> open_;  // The latest is last.
};

}  // namespace

Survey SurveyShot(const Shot& shot) {
  const Scene& scene = shot.scene();
  const v1::RenderSettings& settings = shot.settings();
  const Fingerprinter fingerprinter(scene,
                                    static_cast<double>(settings.width()) / settings.height());
  Survey survey;
  std::set<uint32_t> movers;
  TakeSorter takes(shot, fingerprinter, survey.takes);
  std::map<std::string, int> first_with;
  Exposure previous;

  for (int i = 0; i < settings.frames_size(); ++i) {
    Exposure exposure = ExposureOf(shot, settings.frames(i));
    const FrameState& state = exposure.states[0];
    survey.states.emplace_back().set_frame(settings.frames(i));
    survey.states.back().set_slices(exposure.slices);
    v1::FramePlan& frame = survey.frames.emplace_back();
    frame.set_frame(settings.frames(i));
    frame.set_fingerprint(WithPicture(FingerprintOf(fingerprinter, exposure), settings));
    *frame.mutable_camera() = DescribeCamera(state.camera);
    const StateDiff diff = Diff(scene, i == 0 ? exposure : previous, exposure);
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
    }
    if (survey.original[i] == i) {
      takes.Add(i, exposure, i > 0 && survey.original[i - 1] == i - 1 ? &diff : nullptr);
    }
    previous = std::move(exposure);
  }
  takes.Finish();
  survey.camera_moves = WhereCameraMoves(shot, survey.frames);
  survey.layout.mutable_movers()->Add(movers.begin(), movers.end());
  return survey;
}

}  // namespace residua
