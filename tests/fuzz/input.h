// The fuzzer's input: a job's files in one string. Any shot on its own is a valid input too.
#pragma once

#include <array>
#include <string>
#include <string_view>

namespace residua {

struct FuzzInput {
  static constexpr std::string_view kSeparator = "<<FILE>>";
  // Between a protobuf scene's array files, which lie in the last part in their order.
  static constexpr std::string_view kArraySeparator = "<<ARRAY>>";
  static constexpr const char* kShot = "shot";
  static constexpr const char* kSky = "sky";

  static FuzzInput Split(std::string_view bytes) {
    FuzzInput input;
    for (std::string& part : input.parts) {
      part = bytes.substr(0, bytes.find(kSeparator));
      bytes.remove_prefix(std::min(bytes.size(), part.size() + kSeparator.size()));
    }
    return input;
  }

  std::string Join() const {
    std::string bytes = parts[0];
    for (size_t i = 1; i < parts.size(); ++i) bytes.append(kSeparator).append(parts[i]);
    return bytes;
  }

  // The shot, the sky, every *.bin, and every other name each have one part.
  std::string& operator[](const std::string& name) {
    if (name == kShot || name == kSky) return parts[name == kShot ? 0 : 1];
    return parts[name.ends_with(".bin") ? 2 : 3];
  }

  std::array<std::string, 4> parts;
};

}  // namespace residua
