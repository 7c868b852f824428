// Words and tables for people.
#pragma once

#include <google/protobuf/descriptor.h>
#include <google/protobuf/generated_enum_reflection.h>

#include <cstdint>
#include <cstdio>
#include <string>
#include <string_view>
#include <vector>

namespace residua::client {

// Control characters become visible, so that a name from a file or from another user can neither
// drive the terminal nor forge a line that a farm manager reads.
std::string Printable(std::string_view text);

// Writes Printable(line) and a line end, at once.
void PrintLine(std::FILE* stream, std::string_view line);

// ESTIMATOR_FIRST_CHANGE is "first-change".
std::string WordFor(const google::protobuf::EnumValueDescriptor& value);

template <typename Enum>
std::string WordFor(Enum value) {
  const auto* known = google::protobuf::GetEnumDescriptor<Enum>()->FindValueByNumber(value);
  return known == nullptr ? "unknown" : WordFor(*known);
}

// "1 frame", "2 frames".
std::string Counted(uint64_t count, const std::string& noun);

// "0.4 s", "12 s", "3 min 05 s", "2 h 10 min".
std::string FormatDuration(double seconds);

// In columns. The first row holds the headings.
void PrintTable(std::FILE* stream, const std::vector<std::vector<std::string>>& rows);

}  // namespace residua::client
