// Loading a shot from this machine's disk, as a client does. A server or a worker never does.
#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/scene/shot.h"

namespace residua {

struct LocalShot {
  std::shared_ptr<const Shot> shot;
  // The name of the shot's own file among `files`.
  std::string name;
  // Each file that was read, under its name in the job. With these, `name` and `shot->settings()`,
  // LoadShot gives the same shot anywhere. A name is only a key: it may hold "..", and must never
  // be used as a path.
  std::map<std::string, std::filesystem::path> files;
};

// The shot's URIs are resolved from its folder, forgiving letter case and the composition of
// accents. `settings.environment().file()` is a path from the working directory; the loaded shot's
// settings hold its name in the job instead.
absl::StatusOr<LocalShot> LoadLocalShot(const std::filesystem::path& path,
                                        v1::RenderSettings settings = {});

// The bytes of a regular file. An error gives the cause, and leaves naming the file to the caller.
absl::StatusOr<std::string> ReadLocalFile(const std::filesystem::path& path);

}  // namespace residua
