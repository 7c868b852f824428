// Passing errors up.
#pragma once

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

#define RETURN_IF_ERROR(expression)                             \
  do {                                                          \
    if (absl::Status outcome_ = (expression); !outcome_.ok()) { \
      return outcome_;                                          \
    }                                                           \
  } while (false)

#define RESIDUA_JOIN_TOKENS(a, b) a##b
#define RESIDUA_JOIN(a, b) RESIDUA_JOIN_TOKENS(a, b)

// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define ASSIGN_OR_RETURN(target, expression)           \
  auto RESIDUA_JOIN(result_, __LINE__) = (expression); \
  if (!RESIDUA_JOIN(result_, __LINE__).ok()) {         \
    return RESIDUA_JOIN(result_, __LINE__).status();   \
  }                                                    \
  target = *std::move(RESIDUA_JOIN(result_, __LINE__))
// NOLINTEND(bugprone-macro-parentheses)

namespace residua {

// The same error, with "`subject`: " before its message.
inline absl::Status About(const std::string& subject, const absl::Status& status) {
  if (status.ok()) return status;
  return {status.code(), subject + ": " + std::string(status.message())};
}

}  // namespace residua
