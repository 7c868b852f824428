// The notations that flags use. An error quotes the text and shows the right form.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/frame_ranges.h"
#include "residua/v1/settings.pb.h"

namespace residua::client {

// Such as "7", "1,3,5-9", "1-96x4" or "-10--5". The result rises, and has each frame once.
absl::StatusOr<std::vector<int>> ParseFrames(const std::string& text);

inline std::vector<int> FramesOf(const v1::RenderSettings& settings) {
  return {settings.frames().begin(), settings.frames().end()};
}

// "frame 7", or "frames 1-96".
std::string NamedFrames(std::span<const int> frames);

struct Size {
  uint32_t width = 0;
  uint32_t height = 0;  // Zero to follow the camera.
};

// "1920x1080", or "1920" for a width alone.
absl::StatusOr<Size> ParseSize(const std::string& text);

// "X,Y,WIDTH,HEIGHT", or "full" for an empty one.
absl::StatusOr<v1::Region> ParseRegion(const std::string& text);

// "8", "R,G,B", or the path of a .hdr or .exr.
absl::StatusOr<v1::EnvironmentSetting> ParseEnvironment(const std::string& text);

}  // namespace residua::client
