#include "core/image/delivery.h"

#include <algorithm>
#include <cmath>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "core/image/exr.h"
#include "core/image/preview.h"

namespace residua {
namespace {

std::vector<float> Plane(const Film& film, int channel) {
  std::vector<float> plane(film.shape.pixels());
  for (size_t pixel = 0; pixel < plane.size(); ++pixel) plane[pixel] = film.at(pixel)[channel];
  return plane;
}

void ClampNegativeColors(Film& film) {
  for (size_t pixel = 0; pixel < film.shape.pixels(); ++pixel) {
    for (float& value : std::span(film.at(pixel), 3)) value = std::max(value, 0.0F);
  }
}

std::string EncodeNpy(const ExrImage& image) {
  std::string header = "{'descr': [";
  for (const ExrChannel& channel : image.channels) {
    absl::StrAppend(&header, "('", channel.name, "', '<f4'), ");
  }
  absl::StrAppend(&header, "], 'fortran_order': False, 'shape': (", image.height, ", ", image.width,
                  ")}");
  // The magic, the version and the header's length take 10 bytes. The data start at a multiple
  // of 64.
  header.append(63 - (10 + header.size()) % 64, ' ').push_back('\n');
  std::string bytes("\x93NUMPY\x01\x00", 8);
  bytes += {static_cast<char>(header.size() % 256), static_cast<char>(header.size() / 256)};
  bytes += header;

  const size_t pixels = static_cast<size_t>(image.width) * image.height;
  size_t at = bytes.size();
  bytes.resize(at + pixels * image.channels.size() * sizeof(float));
  for (size_t pixel = 0; pixel < pixels; ++pixel) {
    for (const ExrChannel& channel : image.channels) {
      std::memcpy(&bytes[at], &channel.values[pixel], sizeof(float));
      at += sizeof(float);
    }
  }
  return bytes;
}

}  // namespace

absl::StatusOr<std::string> EncodeFrame(Film film, const v1::FramePlan& plan,
                                        const v1::RenderSettings& settings,
                                        const v1::ImageOptions& options,
                                        const ObjectNames& /*object_names*/) {
  if (film.shape.channels < 3) return absl::InvalidArgumentError("the film holds no picture");
  if (options.format() == v1::IMAGE_FORMAT_PNG) return PreviewPng(film, options.exposure());
  if (options.clamp_negative()) ClampNegativeColors(film);

  ExrImage image{.width = film.shape.width, .height = film.shape.height, .fps = settings.fps()};
  for (int c = 0; c < 3; ++c)
    image.channels.push_back({{"RGB"[c]}, Plane(film, c), options.half()});
  image.channels.push_back({"A", std::vector<float>(film.shape.pixels(), 1), options.half()});
  if (options.format() == v1::IMAGE_FORMAT_NPY) return EncodeNpy(image);

  image.text[kFingerprintAttribute] = plan.fingerprint();
  return EncodeExr(image, options.compression());
}

}  // namespace residua
