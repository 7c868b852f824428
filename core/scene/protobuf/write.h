// Writing a shot as a serialized residua.v1.Scene.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "core/scene/shot.h"

namespace residua {

// A job of one file, which needs no others.
struct SerializedShot {
  std::string bytes;
  // The shot's own, less the camera, the clip and the environment, which are now in the file.
  v1::RenderSettings settings;
};

// The name to give the file in a job.
inline constexpr const char* kSerializedShotName = "shot.rscene";

// Whether the file also holds the frames, size, rate, samples, depth and transparency.
enum class SettingsInFile : uint8_t { kNo, kAsDefaults };

// Writes the frames that the shot's settings list. Loading the result gives states with the same
// fingerprints. Fails past protobuf's limit of 2 GiB, which counts images as decoded, and for
// a shot whose meshes are streamed.
absl::StatusOr<SerializedShot> SerializeShot(const Shot& shot,
                                             SettingsInFile with = SettingsInFile::kNo);

}  // namespace residua
