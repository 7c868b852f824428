// `inspect`: what a shot holds, and what differs from each frame to the next.
#include <functional>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/shots.h"
#include "client/cli/flags/values.h"
#include "client/cli/messages/json.h"
#include "client/cli/messages/text.h"
#include "core/base/status.h"
#include "core/scene/diff.h"

namespace residua::client {
namespace {

struct Step {
  int frame = 0;
  std::optional<int> previous;  // The first frame has none, and all its objects are static.
  StateDiff diff;
};

void ForEachStep(const Shot& shot, const std::function<void(const Step&)>& visit) {
  std::optional<int> previous;
  FrameState before;
  for (const int frame : shot.settings().frames()) {
    FrameState state = shot.StateAt(frame);
    visit({frame, previous, Diff(shot.scene(), previous ? before : state, state)});
    before = std::move(state);
    previous = frame;
  }
}

std::vector<std::string> ObjectNamesOf(const Scene& scene, std::span<const uint32_t> objects) {
  std::vector<std::string> names;
  for (const uint32_t object : objects) names.push_back(scene.objects[object].name);
  return names;
}

uint64_t TrianglesIn(const Scene& scene) {
  uint64_t count = 0;
  for (const Object& object : scene.objects) count += scene.meshes[object.mesh].triangles.size();
  return count;
}

std::string ListOf(const std::vector<std::string>& names) {
  return names.empty() ? "none" : absl::StrJoin(names, ", ");
}

std::string DescribeSet(const Scene& scene, std::span<const uint32_t> objects) {
  constexpr size_t kMostNames = 12;
  const size_t shown = std::min(objects.size(), kMostNames);
  return ListOf(ObjectNamesOf(scene, objects.first(shown))) +
         (shown < objects.size() ? absl::StrCat(" and ", objects.size() - shown, " more") : "");
}

std::string DescribeStep(const Scene& scene, const Step& step) {
  const StateDiff& diff = step.diff;
  if (!step.previous) return "first; " + Counted(diff.unchanged.size(), "object");
  if (diff.identical()) return "unchanged";
  return absl::StrCat(
      "dynamic: ", DescribeSet(scene, diff.dynamic), "; ghost: ", DescribeSet(scene, diff.ghost),
      "; static: ", diff.unchanged.size(), diff.camera_changed ? "; camera changed" : "",
      diff.lights_changed ? "; lights changed" : "");
}

void InspectAsText(const Shot& shot, Reporter& reporter) {
  const ShotInfo& info = shot.info();
  const v1::RenderSettings& settings = shot.settings();
  for (const std::string& notice : info.notices) reporter.Notice(notice);
  PrintLine(stdout, "Cameras: " + ListOf(info.cameras));
  PrintLine(stdout, "Clips: " + ListOf(info.animations));
  PrintLine(stdout, absl::StrCat("Frames: ", info.first_frame, "-", info.last_frame, " at ",
                                 settings.fps(), " a second"));
  PrintLine(stdout, absl::StrCat("Default size: ", settings.width(), "x", settings.height()));
  PrintLine(stdout, absl::StrCat("Scene: ", Counted(shot.scene().objects.size(), "object"), ", ",
                                 Counted(TrianglesIn(shot.scene()), "triangle"), ", ",
                                 Counted(shot.scene().images.size(), "image")));
  PrintLine(stdout, "");
  ForEachStep(shot, [&](const Step& step) {
    PrintLine(stdout, absl::StrCat("Frame ", step.frame, ": ", DescribeStep(shot.scene(), step)));
  });
}

// The frames are printed as they are found, so that memory does not grow with their number.
void InspectAsJson(const Shot& shot) {
  const ShotInfo& info = shot.info();
  std::string head = JsonText({{"cameras", info.cameras},
                               {"animations", info.animations},
                               {"first_frame", info.first_frame},
                               {"last_frame", info.last_frame},
                               {"fps", shot.settings().fps()},
                               {"width", shot.settings().width()},
                               {"height", shot.settings().height()},
                               {"object_count", shot.scene().objects.size()},
                               {"triangle_count", TrianglesIn(shot.scene())},
                               {"notices", info.notices}},
                              -1);
  head.back() = ',';
  std::fputs((head + "\"frames\":[").c_str(), stdout);
  ForEachStep(shot, [&](const Step& step) {
    const Json entry = {{"frame", step.frame},
                        {"previous", step.previous ? Json(*step.previous) : Json()},
                        {"dynamic", ObjectNamesOf(shot.scene(), step.diff.dynamic)},
                        {"ghost", ObjectNamesOf(shot.scene(), step.diff.ghost)},
                        {"static_count", step.diff.unchanged.size()},
                        {"camera_changed", step.diff.camera_changed},
                        {"lights_changed", step.diff.lights_changed}};
    std::fputs(((step.previous ? ",\n" : "\n") + JsonText(entry, -1)).c_str(), stdout);
  });
  PrintLine(stdout, "]}");
}

}  // namespace

absl::Status InspectCommand(const Context& context) {
  const PictureFlags& flags = context.options.picture;
  ASSIGN_OR_RETURN(const v1::RenderSettings settings, SettingsFrom(flags));
  ASSIGN_OR_RETURN(const LocalShot local, OpenShot(context, flags.shot, settings));
  if (context.options.json) {
    InspectAsJson(*local.shot);
  } else {
    InspectAsText(*local.shot, context.reporter);
  }
  return absl::OkStatus();
}

}  // namespace residua::client
