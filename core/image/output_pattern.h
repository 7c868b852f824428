// File names with a place for the frame number.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "residua/v1/image.pb.h"

namespace residua {

class OutputPattern {
 public:
  // The place is the last run of '#', or "%d" or "%04d", in the file's name. The ending, .exr,
  // .png, .jpg or .jpeg, decides the format.
  static absl::StatusOr<OutputPattern> Parse(const std::string& text);

  // '#' counts digits alone, so frame -5 is "-0005" for "####". "%04d" gives "-005", as in C.
  std::string PathOf(int frame) const;

  const std::string& text() const { return text_; }
  v1::ImageFormat format() const { return format_; }
  bool numbered() const { return place_length_ > 0; }

 private:
  std::string text_;
  v1::ImageFormat format_ = v1::IMAGE_FORMAT_EXR;
  size_t place_start_ = 0;
  size_t place_length_ = 0;
  int digits_ = 0;
};

}  // namespace residua
