#include "core/scene/text.h"

#include <utf8proc.h>

#include <cstdlib>
#include <memory>

namespace residua {

size_t ValidUtf8Length(std::string_view text) {
  const auto* bytes = reinterpret_cast<const utf8proc_uint8_t*>(text.data());
  size_t length = 0;
  while (length < text.size()) {
    utf8proc_int32_t code_point = 0;
    const utf8proc_ssize_t step = utf8proc_iterate(
        bytes + length, static_cast<utf8proc_ssize_t>(text.size() - length), &code_point);
    if (step <= 0) break;
    length += step;
  }
  return length;
}

std::string ToUtf8(const std::string& text) {
  if (ValidUtf8Length(text) == text.size()) return text;
  std::string utf8;
  for (const unsigned char c : text) {
    if (c >= 0x80) utf8 += static_cast<char>(0xC0 | c >> 6);
    utf8 += static_cast<char>(c < 0x80 ? c : c & 0xBF);
  }
  return utf8;
}

std::string FoldedName(const std::string& name) {
  const std::string utf8 = ToUtf8(name);
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> folded(
      utf8proc_NFKC_Casefold(reinterpret_cast<const utf8proc_uint8_t*>(utf8.c_str())), std::free);
  return folded ? reinterpret_cast<const char*>(folded.get()) : utf8;
}

}  // namespace residua
