// HOST:PORT, as the programs' flags take it.
#pragma once

#include <string>

#include "absl/status/statusor.h"

namespace residua {

inline constexpr const char* kDefaultServerAddress = "127.0.0.1:7470";

struct Address {
  std::string host;  // An IPv6 address has no brackets here.
  int port = 0;

  std::string ToString() const;

  // Decided from the text alone: "localhost", 127.0.0.0/8 and ::1.
  bool IsLoopback() const;
};

absl::StatusOr<Address> ParseAddress(const std::string& text);

std::string MachineName();

}  // namespace residua
