#include "rpc/text.h"

#include <utf8proc.h>

#include <cstdint>

namespace residua {

std::string Printable(std::string_view text, size_t max_bytes) {
  std::string kept;
  while (!text.empty() && kept.size() < max_bytes) {
    int32_t character = 0;
    const auto length =
        utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()), text.size(), &character);
    if (length < 1) {
      kept += '?';
    } else {
      kept += utf8proc_category(character) == UTF8PROC_CATEGORY_CC ? " " : text.substr(0, length);
    }
    text.remove_prefix(length < 1 ? 1 : length);
  }
  return text.empty() ? kept : kept + "...";
}

}  // namespace residua
