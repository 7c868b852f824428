// Names and text as files have them.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace residua {

// The length of the longest start of `text` that is valid UTF-8.
size_t ValidUtf8Length(std::string_view text);

// Valid UTF-8 as it is; anything else is taken for Latin-1.
std::string ToUtf8(const std::string& text);

// The same for names that differ only in letter case or in how their accents are composed.
std::string FoldedName(const std::string& name);

}  // namespace residua
