// OpenEXR files, in memory.
#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "core/scene/window.h"
#include "residua/v1/image.pb.h"

namespace residua {

struct ExrChannel {
  std::string name;           // Such as "R" or "albedo.R".
  std::vector<float> values;  // Rows from the top.
  bool half = false;          // Stored in 16 bits, and clamped to their range.
};

// OpenEXR's standard attributes. The matrices multiply row vectors, and are listed row by row.
struct ExrCamera {
  std::array<float, 16> world_to_camera;  // +X is right, +Y up and +Z forward.
  std::array<float, 16> world_to_ndc;     // (0, 0) is the upper left corner, (1, 1) lower right.
  std::optional<float> focus_distance;
};

// Its colours are linear Rec. 709.
struct ExrImage {
  // Null if there is none of that name.
  const ExrChannel* Find(std::string_view name) const;

  // Where it lies in the whole picture.
  Window window() const { return {whole ? -whole->x : 0, whole ? -whole->y : 0, width, height}; }

  int width = 0;
  int height = 0;
  float pixel_aspect = 1;
  // If it is part of a picture: the whole, with its corner counted from this image's.
  std::optional<Window> whole;
  std::vector<ExrChannel> channels;
  std::map<std::string, std::string> text;  // Attributes that are strings.
  std::optional<double> fps;
  std::optional<ExrCamera> camera;
};

// The same image gives the same bytes: the header holds no date.
absl::StatusOr<std::string> EncodeExr(const ExrImage& image, v1::ExrCompression compression);

// Reads the channels and the text of a file's first part. An error leaves naming the file to the
// caller.
absl::StatusOr<ExrImage> DecodeExr(std::string_view bytes);

}  // namespace residua
