// Where tests find their files.
#pragma once

#include <filesystem>
#include <string>

namespace residua {

inline std::filesystem::path ExamplePath(const std::string& name) {
  return std::filesystem::path(RESIDUA_SOURCE_DIR) / "examples" / name;
}

// In the folder of benchmark material beside the checkout. A test skips if it is not there.
inline std::filesystem::path SharedPath(const std::string& name) {
  return std::filesystem::path(RESIDUA_SOURCE_DIR) / ".." / "shared" / name;
}

}  // namespace residua
