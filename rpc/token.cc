#include "rpc/token.h"

#include <algorithm>
#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/files.h"
#include "core/base/status.h"

namespace residua {

absl::StatusOr<std::string> ReadToken(const std::filesystem::path& file, const char* variable) {
  std::string token;
  if (!file.empty()) {
    ASSIGN_OR_RETURN(token, ReadFile(file));
  } else if (const char* value = std::getenv(variable); value != nullptr && *value != '\0') {
    token = value;
  } else {
    return token;
  }
  absl::StripAsciiWhitespace(&token);
  if (token.empty() || token.size() > 1024 || !std::ranges::all_of(token, absl::ascii_isgraph)) {
    return absl::InvalidArgumentError(
        absl::StrCat(file.empty() ? variable : file.string(),
                     " does not hold a token: one word of at most 1,024 ASCII characters."));
  }
  return token;
}

}  // namespace residua
