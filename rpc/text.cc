#include "rpc/text.h"

#include <utf8proc.h>

#include <algorithm>
#include <cstdint>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"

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

std::string FormatBytes(uint64_t bytes) {
  const double mebibytes = static_cast<double>(bytes) / (1 << 20);
  return mebibytes < 1024 ? absl::StrFormat("%.0f MiB", mebibytes)
                          : absl::StrFormat("%.1f GiB", mebibytes / 1024);
}

bool IsTag(std::string_view text) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || absl::StrContains("-_.:=", c);
  };
  return !text.empty() && text.size() <= 64 && std::ranges::all_of(text, allowed);
}

}  // namespace residua
