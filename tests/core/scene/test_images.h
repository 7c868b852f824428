// Image files for tests.
#pragma once

#include <png.h>

#include <cstdint>
#include <string>
#include <vector>
// clang-format off
#include <cstdio>  // jpeglib.h needs it first.
#include <jpeglib.h>
// clang-format on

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

// One pixel.
inline std::string EncodeJpeg(std::vector<uint8_t> pixel, J_COLOR_SPACE space) {
  jpeg_compress_struct jpeg{};
  jpeg_error_mgr errors{};
  jpeg.err = jpeg_std_error(&errors);
  jpeg_create_compress(&jpeg);
  std::vector<uint8_t> file(4096);
  uint8_t* start = file.data();
  size_t size = file.size();
  jpeg_mem_dest(&jpeg, &start, &size);
  jpeg.image_width = jpeg.image_height = 1;
  jpeg.input_components = static_cast<int>(pixel.size());
  jpeg.in_color_space = space;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, 100, TRUE);
  jpeg_start_compress(&jpeg, TRUE);
  uint8_t* row = pixel.data();
  jpeg_write_scanlines(&jpeg, &row, 1);
  jpeg_finish_compress(&jpeg);
  jpeg_destroy_compress(&jpeg);
  return {start, start + size};
}

// Two pixels wide: (1, 0.5, 0.25), then (8, 0, 0).
inline std::string SmallHdr() {
  return "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 1 +X 2\n" +
         std::string("\x80\x40\x20\x81\x80\0\0\x84", 8);
}

}  // namespace residua
