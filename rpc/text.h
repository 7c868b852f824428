// Text from shots, tracers and strangers, made safe to store and show.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace residua {

// At most about `max_bytes` of valid UTF-8, which a protobuf string must be, on one line.
std::string Printable(std::string_view text, size_t max_bytes);

// Such as "512 MiB" or "3.5 GiB".
std::string FormatBytes(uint64_t bytes);

// Whether a worker can have it, and a job require it: up to 64 letters, digits and -_.:=
bool IsTag(std::string_view text);

}  // namespace residua
