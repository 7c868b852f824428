// A scene and its states over time.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scene/scene.h"
#include "core/scene/state.h"
#include "residua/v1/image.pb.h"
#include "residua/v1/settings.pb.h"

namespace residua {

// Gives the bytes of one of a job's files, or NotFound. It is the only way in which loading
// reaches a file. The names are the shot's own, the environment's, and the decoded URIs that the
// shot holds. A shot keeps its reader, and calls it for the frames of a large protobuf scene.
using FileReader = std::function<absl::StatusOr<std::string>(const std::string& name)>;

struct ShotInfo {
  std::vector<std::string> cameras;
  std::vector<std::string> animations;
  // The whole of the chosen animation.
  int first_frame = 1;
  int last_frame = 1;
  // Warnings and notices for the user, each once.
  std::vector<std::string> notices;
  // How its maker saw it, if the file says.
  std::optional<v1::DisplayView> view;
};

// Safe to use from many threads.
class Shot {
 public:
  virtual ~Shot() = default;

  virtual const Scene& scene() const = 0;
  virtual const ShotInfo& info() const = 0;

  // The settings that it was loaded with, checked, with every default filled in. Loading again
  // with these gives the same shot.
  virtual const v1::RenderSettings& settings() const = 0;

  // Poses a frame anew on each call, so that memory does not grow with the length of the shot.
  // `frame` may lie between two: glTF's curves are followed, and other shots are interpolated.
  // Throws a Refusal if the frame lies in a file that is broken or can no longer be read.
  virtual FrameState StateAt(double frame) const = 0;

  // The frame as the open shutter sees it, `offset` frames after its own time: see PosedAs.
  virtual FrameState StateWithin(int frame, double offset) const;

  // Reads, once through, what StateAt would read for the settings' frames. Whoever takes a shot in
  // calls this; a worker reads only the frames of its tasks.
  virtual absl::Status CheckFrames() const { return absl::OkStatus(); }
};

// Reads a .gltf, a .glb or a protobuf scene. An error names the file, the object and the cause.
absl::StatusOr<std::shared_ptr<const Shot>> LoadShot(const std::string& name,
                                                     const FileReader& read,
                                                     const v1::RenderSettings& settings);

// A shot whose frame `first_frame + i` is `states[i]`; frames outside hold the nearest state. It is
// checked and completed like a file's. The settings may override the scene's environment with a
// colour, but not with a file.
absl::StatusOr<std::shared_ptr<const Shot>> MakeShot(Scene scene, std::vector<FrameState> states,
                                                     const v1::RenderSettings& settings,
                                                     int first_frame = 1);

// The same shot with other settings, which must be complete, and play no part in loading it.
std::shared_ptr<const Shot> WithSettings(std::shared_ptr<const Shot> shot,
                                         v1::RenderSettings settings);

}  // namespace residua
