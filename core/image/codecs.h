// PNG and JPEG files, in memory.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/image/film.h"

namespace residua {

// A display's signals as whole numbers: RGB or RGBA, rows from the top.
struct Codes {
  // From 0 to 1.
  void Add(float signal);

  FilmShape shape;
  int bits = 8;  // Or 16, with the high byte first.
  std::vector<uint8_t> bytes;
};

// `srgb` has the file say that its signals are sRGB's.
absl::StatusOr<std::string> EncodePng(const Codes& codes, bool srgb);

// Of 8-bit RGB. `quality` is from 1 to 100.
absl::StatusOr<std::string> EncodeJpeg(const Codes& codes, int quality);

}  // namespace residua
