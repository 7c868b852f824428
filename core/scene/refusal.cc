#include "core/scene/refusal.h"

#include <algorithm>

#include "core/scene/text.h"

namespace residua {

std::string Printable(const std::string& text) {
  std::string printable = ToUtf8(text);
  std::ranges::replace_if(
      printable, [](unsigned char c) { return c < ' ' || c == 0x7F; }, '?');
  return printable;
}

std::string Quoted(const std::string& text) {
  constexpr size_t kLongest = 200;
  std::string shown = Printable(text);
  if (shown.size() > kLongest) {
    size_t end = kLongest;
    while ((static_cast<unsigned char>(shown[end]) & 0xC0) == 0x80) --end;
    shown = shown.substr(0, end) + "...";
  }
  return '"' + shown + '"';
}

void AddNotice(std::vector<std::string>& notices, const std::string& text) {
  constexpr size_t kPlenty = 40;
  if (notices.size() > kPlenty) return;
  const std::string line =
      notices.size() < kPlenty ? Printable(text) : "There are more warnings, which are left out.";
  if (std::ranges::find(notices, line) == notices.end()) notices.push_back(line);
}

}  // namespace residua
