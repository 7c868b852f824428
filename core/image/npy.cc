#include "core/image/npy.h"

#include <cstring>

#include "absl/strings/str_cat.h"

namespace residua {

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

}  // namespace residua
