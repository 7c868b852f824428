#include "core/scene/texture_codecs.h"

#include <png.h>
#include <webp/decode.h>

#include <array>
#include <cstdio>  // jpeglib.h needs it first.
#include <cstring>
#include <span>
// clang-format off
#include <jpeglib.h>
#include <jerror.h>
// clang-format on

#include "core/scene/check.h"
#include "core/scene/refusal.h"

namespace residua {
namespace {

// Each reader gives the header, and then the pixels as RGBA. libpng and libjpeg need
// an error handler that does not return; ours throw.
struct TextureHeader {
  uint32_t width = 0;
  uint32_t height = 0;
  bool sixteen_bits = false;
  bool cmyk = false;

  size_t row_bytes() const { return size_t{width} * (sixteen_bits ? 8 : 4); }
};

class PngReader {
 public:
  explicit PngReader(std::string_view bytes)
      : rest_(bytes),
        png_(png_create_read_struct(PNG_LIBPNG_VER_STRING, nullptr, Fail,
                                    [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {}
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  TextureHeader ReadHeader() {
    png_set_read_fn(png_, &rest_, Take);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
    png_read_info(png_, info_);
    return {png_get_image_width(png_, info_), png_get_image_height(png_, info_),
            png_get_bit_depth(png_, info_) == 16};
  }

  void ReadPixels(const TextureHeader& header, uint8_t* pixels) {
    png_set_expand(png_);
    png_set_gray_to_rgb(png_);
    png_set_add_alpha(png_, 0xFFFF, PNG_FILLER_AFTER);
    png_set_swap(png_);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    if (png_get_rowbytes(png_, info_) != header.row_bytes()) Fail(png_, "unknown pixel layout");
    for (int pass = 0; pass < passes; ++pass) {
      for (size_t y = 0; y < header.height; ++y) {
        png_read_row(png_, pixels + y * header.row_bytes(), nullptr);
      }
    }
  }

 private:
  static void Fail(png_structp /*png*/, png_const_charp why) { Refuse("the PNG is broken: ", why); }

  static void Take(png_structp png, png_bytep out, size_t size) {
    auto& rest = *static_cast<std::string_view*>(png_get_io_ptr(png));
    if (size > rest.size()) Refuse("the PNG is cut off");
    std::memcpy(out, rest.data(), size);
    rest.remove_prefix(size);
  }

  std::string_view rest_;
  png_structp png_;
  png_infop info_;
};

class JpegReader {
 public:
  explicit JpegReader(std::string_view bytes) : bytes_(bytes) {
    jpeg_.err = jpeg_std_error(&errors_);
    errors_.error_exit = Fail;
    // libjpeg only warns of missing data, and paints it grey.
    errors_.emit_message = [](j_common_ptr jpeg, int /*level*/) {
      if (jpeg->err->msg_code == JWRN_JPEG_EOF) Refuse("the JPEG is cut off");
      if (jpeg->err->msg_code == JWRN_HIT_MARKER || jpeg->err->msg_code == JWRN_HUFF_BAD_CODE) {
        Fail(jpeg);
      }
    };
    progress_.progress_monitor = [](j_common_ptr jpeg) {
      constexpr int kMostScans = 200;
      if (reinterpret_cast<j_decompress_ptr>(jpeg)->input_scan_number > kMostScans) {
        Refuse("the JPEG has more than ", kMostScans, " scans");
      }
    };
    jpeg_create_decompress(&jpeg_);
    jpeg_.progress = &progress_;
  }
  JpegReader(const JpegReader&) = delete;
  JpegReader& operator=(const JpegReader&) = delete;
  ~JpegReader() { jpeg_destroy_decompress(&jpeg_); }

  TextureHeader ReadHeader() {
    jpeg_mem_src(&jpeg_, reinterpret_cast<const uint8_t*>(bytes_.data()), bytes_.size());
    jpeg_read_header(&jpeg_, TRUE);
    return {.width = jpeg_.image_width,
            .height = jpeg_.image_height,
            .cmyk = jpeg_.num_components == 4};
  }

  void ReadPixels(const TextureHeader& header, uint8_t* pixels) {
    jpeg_.out_color_space = header.cmyk ? JCS_CMYK : JCS_EXT_RGBA;
    jpeg_start_decompress(&jpeg_);
    while (jpeg_.output_scanline < header.height) {
      JSAMPROW row = pixels + jpeg_.output_scanline * header.row_bytes();
      jpeg_read_scanlines(&jpeg_, &row, 1);
      if (header.cmyk) InkToRgba({row, header.row_bytes()});
    }
  }

 private:
  // R = (1 - C) (1 - K), and so on. Files with Adobe's marker hold 1 - C in place of C.
  void InkToRgba(std::span<uint8_t> row) const {
    const auto paper = [&](int stored) {
      return jpeg_.saw_Adobe_marker != 0 ? stored : 255 - stored;
    };
    for (size_t i = 0; i < row.size(); i += 4) {
      for (size_t c = i; c < i + 3; ++c) row[c] = (paper(row[c]) * paper(row[i + 3]) + 127) / 255;
      row[i + 3] = 255;
    }
  }
  static void Fail(j_common_ptr jpeg) {
    std::array<char, JMSG_LENGTH_MAX> why{};
    jpeg->err->format_message(jpeg, why.data());
    Refuse("the JPEG is broken: ", why.data());
  }

  std::string_view bytes_;
  jpeg_decompress_struct jpeg_{};
  jpeg_error_mgr errors_{};
  jpeg_progress_mgr progress_{};
};

class WebpReader {
 public:
  explicit WebpReader(std::string_view bytes)
      : data_(reinterpret_cast<const uint8_t*>(bytes.data())), size_(bytes.size()) {}

  TextureHeader ReadHeader() {
    int width = 0;
    int height = 0;
    if (WebPGetInfo(data_, size_, &width, &height) == 0) Refuse("the WebP's header is broken");
    return {static_cast<uint32_t>(width), static_cast<uint32_t>(height)};
  }

  void ReadPixels(const TextureHeader& header, uint8_t* pixels) {
    if (WebPDecodeRGBAInto(data_, size_, pixels, header.row_bytes() * header.height,
                           static_cast<int>(header.row_bytes())) == nullptr) {
      Refuse("the WebP is broken, cut off or animated");
    }
  }

 private:
  const uint8_t* data_;
  size_t size_;
};

// Calls `use` with the right reader and its checked header.
template <typename Use>
auto WithTextureReader(std::string_view bytes, const Use& use) {
  const auto start = [&](auto&& reader) {
    const TextureHeader header = reader.ReadHeader();
    CheckImageSize(header.width, header.height);
    return use(reader, header);
  };
  if (bytes.starts_with("\x89PNG")) return start(PngReader(bytes));
  if (bytes.starts_with("\xFF\xD8")) return start(JpegReader(bytes));
  if (bytes.starts_with("RIFF")) return start(WebpReader(bytes));
  Refuse(bytes.starts_with("\xABKTX") ? "it is KTX2, " : "it is ", "not a PNG, JPEG or WebP image");
}

}  // namespace

uint64_t DecodedTextureBytes(std::string_view bytes) {
  return WithTextureReader(bytes, [](auto& /*reader*/, const TextureHeader& header) {
    return header.row_bytes() * header.height;
  });
}

bool IsCmykJpeg(std::string_view bytes) {
  return WithTextureReader(
      bytes, [](auto& /*reader*/, const TextureHeader& header) { return header.cmyk; });
}

TextureImage DecodeTexture(std::string_view bytes) {
  return WithTextureReader(bytes, [](auto& reader, const TextureHeader& header) {
    TextureImage image{static_cast<int>(header.width), static_cast<int>(header.height)};
    const size_t values = size_t{4} * header.width * header.height;
    if (header.sixteen_bits) {
      image.rgba16.resize(values);
      reader.ReadPixels(header, reinterpret_cast<uint8_t*>(image.rgba16.data()));
    } else {
      image.rgba8.resize(values);
      reader.ReadPixels(header, image.rgba8.data());
    }
    return image;
  });
}

}  // namespace residua
