// Text from shots, tracers and strangers, made safe to store and show.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace residua {

// At most about `max_bytes` of valid UTF-8, which a protobuf string must be, on one line.
std::string Printable(std::string_view text, size_t max_bytes);

}  // namespace residua
