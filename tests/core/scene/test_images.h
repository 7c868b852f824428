// Image files for tests.
#pragma once

#include <png.h>

#include <cstdint>
#include <string>
#include <vector>

namespace residua {

// One column of pixels, from the top, in one of libpng's simplified formats.
inline std::string EncodePng(const std::vector<uint8_t>& bytes, uint32_t format) {
  png_image image{.version = PNG_IMAGE_VERSION, .width = 1, .format = format};
  image.height = bytes.size() / PNG_IMAGE_PIXEL_SIZE(format);
  std::string file(1024, '\0');
  size_t size = file.size();
  png_image_write_to_memory(&image, file.data(), &size, 0, bytes.data(), 0, nullptr);
  return file.substr(0, size);
}

// Two pixels wide: (1, 0.5, 0.25), then (8, 0, 0).
inline std::string SmallHdr() {
  return "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n" +
         std::string("\x80\x40\x20\x81\x80\0\0\x84", 8);
}

}  // namespace residua
