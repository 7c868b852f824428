#include "core/image/codecs.h"

#include <png.h>

#include <algorithm>
#include <cmath>
#include <csetjmp>
#include <cstdio>
#include <cstdlib>

// After <cstdio>, which it needs.
#include <jpeglib.h>

#include "absl/cleanup/cleanup.h"

namespace residua {
namespace {

// Both libraries report an error by a long jump, so these functions own nothing.

bool WritePng(const Codes& codes, bool srgb, png_structp png, png_infop info) {
  if (setjmp(png_jmpbuf(png)) != 0) return false;
  png_set_IHDR(png, info, codes.shape.width, codes.shape.height, codes.bits,
               codes.shape.channels == 4 ? PNG_COLOR_TYPE_RGBA : PNG_COLOR_TYPE_RGB,
               PNG_INTERLACE_NONE, PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  if (srgb) png_set_sRGB(png, info, PNG_sRGB_INTENT_PERCEPTUAL);
  // Harder work than this takes several times as long, and noise leaves it little to gain.
  png_set_filter(png, 0, PNG_FILTER_SUB);
  png_set_compression_level(png, 1);
  png_write_info(png, info);
  const size_t row = codes.bytes.size() / codes.shape.height;
  for (size_t at = 0; at < codes.bytes.size(); at += row) png_write_row(png, &codes.bytes[at]);
  png_write_end(png, info);
  return true;
}

struct JpegWriter {
  jpeg_compress_struct jpeg{};
  jpeg_error_mgr errors{};
  std::jmp_buf on_error{};
  unsigned char* bytes = nullptr;
  size_t size = 0;
};

bool WriteJpeg(const Codes& codes, int quality, JpegWriter& writer) {
  jpeg_compress_struct& jpeg = writer.jpeg;
  jpeg.err = jpeg_std_error(&writer.errors);
  jpeg.client_data = &writer;
  writer.errors.error_exit = [](j_common_ptr failed) {
    std::longjmp(static_cast<JpegWriter*>(failed->client_data)->on_error, 1);
  };
  if (setjmp(writer.on_error) != 0) return false;
  jpeg_create_compress(&jpeg);
  jpeg_mem_dest(&jpeg, &writer.bytes, &writer.size);
  jpeg.image_width = codes.shape.width;
  jpeg.image_height = codes.shape.height;
  jpeg.input_components = 3;
  jpeg.in_color_space = JCS_RGB;
  jpeg_set_defaults(&jpeg);
  jpeg_set_quality(&jpeg, quality, TRUE);
  jpeg.comp_info[0].h_samp_factor = jpeg.comp_info[0].v_samp_factor = 1;  // Colour at full size.
  jpeg_start_compress(&jpeg, TRUE);
  for (size_t at = 0; at < codes.bytes.size(); at += codes.shape.row_values()) {
    auto* row = const_cast<uint8_t*>(&codes.bytes[at]);
    jpeg_write_scanlines(&jpeg, &row, 1);
  }
  jpeg_finish_compress(&jpeg);
  return true;
}

}  // namespace

void Codes::Add(float signal) {
  const auto code = std::lrint(std::clamp(signal, 0.0F, 1.0F) * (bits == 16 ? 65535.0F : 255.0F));
  if (bits == 16) bytes.push_back(static_cast<uint8_t>(code >> 8));
  bytes.push_back(static_cast<uint8_t>(code));
}

absl::StatusOr<std::string> EncodePng(const Codes& codes, bool srgb) {
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  const absl::Cleanup destroy = [&] { png_destroy_write_struct(&png, &info); };
  std::string file;
  const auto append = [](png_structp to, png_bytep data, size_t size) {
    static_cast<std::string*>(png_get_io_ptr(to))->append(reinterpret_cast<char*>(data), size);
  };
  png_set_write_fn(png, &file, append, [](png_structp /*to*/) {});
  if (info == nullptr || !WritePng(codes, srgb, png, info)) {
    return absl::InternalError("cannot encode a PNG.");
  }
  return file;
}

absl::StatusOr<std::string> EncodeJpeg(const Codes& codes, int quality) {
  JpegWriter writer;
  const bool written = WriteJpeg(codes, quality, writer);
  jpeg_destroy_compress(&writer.jpeg);
  if (!written) return absl::InternalError("cannot encode a JPEG.");
  const absl::Cleanup release = [&] { std::free(writer.bytes); };
  return std::string(reinterpret_cast<char*>(writer.bytes), writer.size);
}

}  // namespace residua
