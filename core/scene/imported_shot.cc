#include "core/scene/imported_shot.h"

#include <algorithm>
#include <cmath>
#include <glm/glm.hpp>
#include <optional>

#include "absl/strings/strip.h"
#include "core/scene/check.h"
#include "core/scene/environment_map.h"
#include "core/scene/interpolation.h"
#include "core/scene/limits.h"
#include "core/scene/pose.h"
#include "core/scene/refusal.h"
#include "core/scene/settings.h"

namespace residua {
namespace {

// What holds over the whole animation, whichever frames are to be rendered.
struct Survey {
  Bounds bounds;
  bool has_lamp = false;
  bool has_emitter = false;
};

void SurveyFrame(const Scene& scene, const std::vector<MeshBounds>& meshes, const FrameState& state,
                 Survey& survey) {
  CheckState(scene, state);
  survey.has_lamp |= !state.lights.empty();
  for (size_t i = 0; i < scene.objects.size(); ++i) {
    const ObjectState& object = state.objects[i];
    if (!object.visible) continue;
    survey.has_emitter |= state.materials[object.material].Emits();
    const Bounds box = meshes[scene.objects[i].mesh].In(object);
    if (!box.empty() && !(InReach(box.lower) && InReach(box.upper))) {
      Refuse("object ", Quoted(scene.objects[i].name), " lies more than ", limits::kCoordinate,
             " units from the origin");
    }
    survey.bounds.Add(box);
  }
}

// Looks at every frame, or at evenly spread ones if the shot is both long and crowded.
Survey SurveyShot(const ImportedShot& imported) {
  constexpr uint64_t kWorkToSpend = 2'000'000 / limits::kShrink;
  const Scene& scene = imported.scene;
  const std::vector<MeshBounds> meshes(scene.meshes.begin(), scene.meshes.end());
  const int64_t first = imported.info.first_frame;
  const int64_t span = imported.info.last_frame - first;
  const FrameState opening = imported.state_at(imported.info.first_frame);
  const size_t work = 100 + imported.hidden_work + opening.objects.size() + opening.lights.size() +
                      4 * opening.materials.size();
  const int64_t steps = std::min(span, static_cast<int64_t>(8 + kWorkToSpend / work));
  Survey survey;
  for (int64_t step = 0; step <= steps; ++step) {
    const int frame = static_cast<int>(first + (step == 0 ? 0 : span * step / steps));
    Concerning(absl::StrCat("frame ", frame), [&] {
      SurveyFrame(scene, meshes, step == 0 ? opening : imported.state_at(frame), survey);
    });
    // Frames in files are not read for nothing.
    if (imported.check_frame && imported.has_camera && !survey.bounds.empty() &&
        (imported.has_environment || survey.has_lamp || survey.has_emitter)) {
      break;
    }
  }
  return survey;
}

// From the front, a little above and to the right, as near as shows all of the box.
Camera CameraThatFrames(Bounds box, double aspect_ratio) {
  constexpr double kMargin = 1.08;
  if (box.empty() || box.lower == box.upper) box = {glm::dvec3(-1), glm::dvec3(1)};
  const glm::dvec3 back = glm::normalize(glm::dvec3(0.3, 0.25, 1));
  const glm::dvec3 right = glm::normalize(glm::cross(glm::dvec3(0, 1, 0), back));
  const glm::dvec3 up = glm::cross(back, right);
  const glm::dvec3 half = (box.upper - box.lower) / 2.0;

  Camera camera;
  camera.yfov = 0.6;
  const double slope = std::tan(camera.yfov / 2) / kMargin;
  double distance = 0;
  for (int i = 0; i < 8; ++i) {
    const glm::dvec3 corner = half * (glm::dvec3(i & 1, i >> 1 & 1, i >> 2) * 2.0 - 1.0);
    const double off_axis =
        std::max(std::abs(glm::dot(corner, right)) / aspect_ratio, std::abs(glm::dot(corner, up)));
    distance = std::max(distance, glm::dot(corner, back) + off_axis / slope);
  }
  camera.to_world = {glm::dvec4(right, 0), glm::dvec4(up, 0), glm::dvec4(back, 0),
                     glm::dvec4(box.lower + half + back * distance, 1)};
  return camera;
}

void ChooseFrames(const ShotInfo& info, v1::RenderSettings& settings) {
  if (!settings.frames().empty()) return;
  const int count = info.last_frame - info.first_frame + 1;
  if (static_cast<uint64_t>(count) > limits::kFrames) {
    Refuse("the animation has ", count, " frames, and the limit for a job is ", limits::kFrames,
           ". Choose some with --frames.");
  }
  for (int frame = info.first_frame; frame <= info.last_frame; ++frame) settings.add_frames(frame);
}

Environment EnvironmentFrom(const v1::EnvironmentSetting& setting, const FileReader& read) {
  if (setting.has_color()) {
    return {.color = {setting.color().r(), setting.color().g(), setting.color().b()}};
  }
  const std::string shown(absl::StripPrefix(setting.file(), kEnvironmentPrefix));
  return Concerning("environment " + Quoted(shown),
                    [&] { return DecodeEnvironmentMap(ValueOrRefuse(read(setting.file()))); });
}

class CompletedShot final : public Shot {
 public:
  CompletedShot(ImportedShot imported, v1::RenderSettings settings,
                const std::optional<Camera>& camera)
      : imported_(std::move(imported)), settings_(std::move(settings)), fixed_camera_(camera) {}

  const Scene& scene() const override { return imported_.scene; }
  const ShotInfo& info() const override { return imported_.info; }
  const v1::RenderSettings& settings() const override { return settings_; }

  FrameState StateAt(double frame) const override { return Completed(imported_.state_at(frame)); }

  FrameState StateWithin(int frame, double offset) const override {
    if (offset == 0) return StateAt(frame);
    const MotionSpan span = imported_.span_at
                                ? imported_.span_at(frame, offset)
                                : MotionSpan{.from = imported_.state_at(frame + offset)};
    return Completed(PosedAs(scene(), StateAt(frame), span));
  }

  absl::Status CheckFrames() const override {
    if (!imported_.check_frame) return absl::OkStatus();
    return CatchRefusal([&] {
             for (const int frame : settings_.frames()) imported_.check_frame(frame);
             return true;
           })
        .status();
  }

 private:
  FrameState Completed(FrameState state) const {
    if (fixed_camera_) state.camera = *fixed_camera_;
    if (settings_.environment().source_case() != v1::EnvironmentSetting::SOURCE_NOT_SET) {
      state.world = {};
    }
    if (settings_.aperture_radius() > 0) {
      state.camera.aperture_radius = settings_.aperture_radius();
      state.camera.focus_distance = settings_.focus_distance();
    }
    // An object scaled to nothing is hidden. So is one that flies out of reach in a frame that the
    // survey passed over.
    for (ObjectState& object : state.objects) {
      if (!object.joints && (Collapses(object.to_world) || !InReach(object.to_world))) {
        object.visible = false;
      }
    }
    return state;
  }

  ImportedShot imported_;
  v1::RenderSettings settings_;
  std::optional<Camera> fixed_camera_;
};

}  // namespace

ImportedShot ImportStates(Scene scene, std::vector<FrameState> states, int first_frame) {
  const int64_t last_frame = first_frame + std::ssize(states) - 1;
  if (states.empty()) Refuse("a shot needs at least one state");
  if (first_frame < -limits::kFrameNumber || last_frame > limits::kFrameNumber) {
    Refuse("frame numbers must be within ", limits::kFrameNumber, " of zero");
  }
  CheckScene(scene);
  const auto frame_label = [&](size_t i) {
    return absl::StrCat("frame ", first_frame + static_cast<int>(i));
  };
  const auto object_label = [&](size_t i) { return "object " + Quoted(scene.objects[i].name); };
  ForEach(states.size(), frame_label, [&](size_t frame) {
    CheckState(scene, states[frame]);
    ForEach(scene.objects.size(), object_label, [&](size_t i) {
      const Mesh& mesh = MeshOf(scene, states[frame], i);
      const ObjectState& object = states[frame].objects[i];
      if (object.joints) CheckJointCount(JointsNeeded(mesh), object.joints->size());
      if (object.baked) CheckBaked(mesh, *object.baked);
    });
  });
  for (FrameState& state : states) {
    for (uint32_t i = 0; i < state.lights.size(); ++i) state.lights[i].number = {i};
  }
  ImportedShot imported;
  imported.has_environment = scene.environment.color != glm::vec3(0) || states[0].world;
  imported.scene = std::move(scene);
  imported.info.first_frame = first_frame;
  imported.info.last_frame = static_cast<int>(last_frame);
  imported.span_at = [states = std::make_shared<const std::vector<FrameState>>(std::move(states)),
                      first_frame, last_frame](int frame, double offset) -> MotionSpan {
    const double place =
        std::clamp<double>(frame + offset, first_frame, static_cast<double>(last_frame)) -
        first_frame;
    const auto index = static_cast<size_t>(place);
    const double t = place - std::floor(place);
    return {(*states)[index], t == 0 ? FrameState() : (*states)[index + 1], t};
  };
  imported.state_at = [span_at = imported.span_at](double frame) {
    MotionSpan span = span_at(0, frame);
    return span.t == 0 ? std::move(span.from) : Interpolate(std::move(span.from), span.to, span.t);
  };
  return imported;
}

absl::StatusOr<std::string> NoFiles(const std::string& /*name*/) {
  return absl::NotFoundError("a shot in memory has no files");
}

std::shared_ptr<const Shot> CompleteShot(ImportedShot imported, v1::RenderSettings settings,
                                         const FileReader& read) {
  ChooseFrames(imported.info, settings);
  const Survey survey = SurveyShot(imported);
  const double aspect_ratio = imported.state_at(imported.info.first_frame).camera.aspect_ratio;
  RefuseUnlessOk(ChooseSize(aspect_ratio, settings));

  std::vector<std::string>& notices = imported.info.notices;
  if (survey.bounds.empty()) notices.emplace_back("The shot has no triangles to show.");
  std::optional<Camera> camera;
  if (!imported.has_camera) {
    camera = CameraThatFrames(survey.bounds, static_cast<double>(settings.width()) /
                                                 static_cast<double>(settings.height()));
    notices.emplace_back("The shot has no camera, so one fixed view frames the whole animation.");
  }
  if (settings.environment().source_case() != v1::EnvironmentSetting::SOURCE_NOT_SET) {
    imported.scene.environment = EnvironmentFrom(settings.environment(), read);
  } else if (!imported.has_environment && !survey.has_lamp &&
             !(survey.has_emitter && imported.has_camera)) {
    // A file with neither a camera nor a lamp is a model and not a lit shot, though parts of it
    // glow.
    imported.scene.environment = NeutralSky();
    notices.push_back(
        absl::StrCat("The shot has no ", survey.has_emitter ? "lamp" : "light",
                     ", so a neutral sky lights it. Choose another with --environment."));
  }
  return std::make_shared<CompletedShot>(std::move(imported), std::move(settings), camera);
}

}  // namespace residua
