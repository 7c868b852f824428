// What each reader makes of its format, and the common last step that turns it into a Shot.
#pragma once

#include <functional>
#include <memory>
#include <string>

#include "core/scene/motion.h"
#include "core/scene/shot.h"

namespace residua {

// Starts the name of a job's environment file. No URI of a shot can have it: it reads as a scheme.
inline constexpr const char* kEnvironmentPrefix = "environment:/";

struct ImportedShot {
  Scene scene;
  ShotInfo info;
  // Safe to call from many threads.
  std::function<FrameState(double frame)> state_at;
  // Where an instant near a frame lies. Without it, `state_at` is asked for that time.
  std::function<MotionSpan(int frame, double offset)> span_at;
  // Set if `state_at` reads files. It reads and checks a frame's, and throws a Refusal.
  std::function<void(int frame)> check_frame;
  // How many things `state_at` evaluates that do not show in its result, such as nodes and keys.
  size_t hidden_work = 0;
  bool has_camera = true;
  bool has_environment = false;
};

// As MakeShot describes. Throws a Refusal.
ImportedShot ImportStates(Scene scene, std::vector<FrameState> states, int first_frame);

// The FileReader of a shot in memory.
absl::StatusOr<std::string> NoFiles(const std::string& name);

// Applies settings that WithDefaults has passed, fills in those that depend on the shot, and
// supplies a camera and a sky where there is none. Throws a Refusal.
std::shared_ptr<const Shot> CompleteShot(ImportedShot imported, v1::RenderSettings settings,
                                         const FileReader& read);

}  // namespace residua
