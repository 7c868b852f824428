// The URIs of buffers and images, as exporters write them.
#pragma once

#include <string>
#include <vector>

#include "core/scene/gltf/json.h"

namespace residua::gltf {

bool IsDataUri(const std::string& uri);
std::string DecodeDataUri(const Json& uri);

// The names to try among the job's files: first with %XX decoded, then as written, for exporters
// that do not escape. Backslashes become slashes, and "+" stays. A URI with a scheme is refused.
std::vector<std::string> FileNamesOf(const Json& uri);

}  // namespace residua::gltf
