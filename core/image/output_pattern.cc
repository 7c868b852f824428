#include "core/image/output_pattern.h"

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace residua {

absl::StatusOr<OutputPattern> OutputPattern::Parse(const std::string& text) {
  OutputPattern pattern;
  pattern.text_ = text;
  if (absl::EndsWithIgnoreCase(text, ".png")) {
    pattern.format_ = v1::IMAGE_FORMAT_PNG;
  } else if (absl::EndsWithIgnoreCase(text, ".jpg") || absl::EndsWithIgnoreCase(text, ".jpeg")) {
    pattern.format_ = v1::IMAGE_FORMAT_JPEG;
  } else if (!absl::EndsWithIgnoreCase(text, ".exr")) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the output \"", text, "\" must end in .exr, .png or .jpg, as in out/shot.####.exr."));
  }

  const auto place = [&](size_t start, size_t length, size_t digits) {
    pattern.place_start_ = start;
    pattern.place_length_ = length;
    pattern.digits_ = static_cast<int>(digits);
    return length;
  };
  // The ending has four characters or more, so looking ahead stays within the text.
  for (size_t at = text.find_last_of('/') + 1; at < text.size() - 4;) {
    if (text[at] == '#') {
      const size_t length = text.find_first_not_of('#', at) - at;
      at += place(at, length, length);
    } else if (text.compare(at, 2, "%d") == 0) {
      at += place(at, 2, 0);
    } else if (text.compare(at, 2, "%0") == 0 && absl::ascii_isdigit(text[at + 2]) &&
               text[at + 3] == 'd') {
      at += place(at, 4, text[at + 2] - '0');
    } else {
      ++at;
    }
  }
  return pattern;
}

std::string OutputPattern::PathOf(int frame) const {
  if (!numbered()) return text_;
  const bool room_for_sign = frame < 0 && text_[place_start_] == '#';
  return std::string(text_).replace(
      place_start_, place_length_,
      absl::StrFormat("%0*d", digits_ + (room_for_sign ? 1 : 0), frame));
}

}  // namespace residua
