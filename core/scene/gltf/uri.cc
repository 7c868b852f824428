#include "core/scene/gltf/uri.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "core/scene/refusal.h"
#include "core/scene/text.h"

namespace residua::gltf {
namespace {

std::string PercentDecoded(absl::string_view text) {
  std::string decoded;
  decoded.reserve(text.size());
  for (size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '%' && i + 2 < text.size() && absl::ascii_isxdigit(text[i + 1]) &&
        absl::ascii_isxdigit(text[i + 2])) {
      decoded += absl::HexStringToBytes(text.substr(i + 1, 2));
      i += 2;
    } else {
      decoded += text[i];
    }
  }
  return decoded;
}

std::string FileName(const Json& uri, std::string name) {
  std::ranges::replace(name, '\\', '/');
  if (name.empty() || name.find('\0') != std::string::npos) uri.Fail("is not the name of a file");
  const size_t slash = name.find('/');
  if (slash != std::string::npos && slash > 0 && name[slash - 1] == ':') {
    uri.Fail("is " + Quoted(uri.String()) +
             ", which is not a path from the file's folder. Copy what it names beside the file "
             "and give a relative path, or export as .glb.");
  }
  return ToUtf8(name);
}

}  // namespace

bool IsDataUri(const std::string& uri) { return absl::StartsWithIgnoreCase(uri, "data:"); }

std::string DecodeDataUri(const Json& uri) {
  const absl::string_view text = uri.String();
  const size_t comma = text.find(',');
  if (comma == absl::string_view::npos) uri.Fail("is a data URI without data");
  std::string payload = PercentDecoded(text.substr(comma + 1));
  if (!absl::EndsWithIgnoreCase(text.substr(0, comma), ";base64")) return payload;
  std::string bytes;
  if (!absl::Base64Unescape(payload, &bytes) && !absl::WebSafeBase64Unescape(payload, &bytes)) {
    uri.Fail("is a data URI whose base64 is broken or cut off");
  }
  return bytes;
}

std::vector<std::string> FileNamesOf(const Json& uri) {
  std::vector<std::string> names = {FileName(uri, PercentDecoded(uri.String())),
                                    FileName(uri, uri.String())};
  if (names[0] == names[1]) names.pop_back();
  return names;
}

}  // namespace residua::gltf
