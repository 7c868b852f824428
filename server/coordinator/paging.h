// The size and the place of a page in a list.
#pragma once

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/numbers.h"

namespace residua {

// A page ends early at this size, which is well under the 4 MB that gRPC clients take by default.
inline constexpr size_t kMaxPageBytes = 2 << 20;

inline int64_t PageSize(uint32_t asked) { return asked == 0 ? 100 : std::min(asked, 1000U); }

// The number in a page token, or `first` if there is none.
inline absl::StatusOr<int64_t> PagePlace(const std::string& token, int64_t first) {
  if (token.empty() || absl::SimpleAtoi(token, &first)) return first;
  return absl::InvalidArgumentError("the page token is not one that this server gave.");
}

}  // namespace residua
