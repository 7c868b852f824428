// Where a server or a worker says what it is doing.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace residua {

enum class LogLevel : uint8_t { kDebug, kInfo, kWarning, kError };

// Joins its arguments as absl::StrCat does. One made without a sink says nothing.
class Log {
 public:
  using Sink = std::function<void(LogLevel, const std::string&)>;

  Log() = default;
  explicit Log(Sink sink) : sink_(std::move(sink)) {}

  void Debug(const auto&... parts) const { Write(LogLevel::kDebug, parts...); }
  void Info(const auto&... parts) const { Write(LogLevel::kInfo, parts...); }
  void Warning(const auto&... parts) const { Write(LogLevel::kWarning, parts...); }
  void Error(const auto&... parts) const { Write(LogLevel::kError, parts...); }

 private:
  void Write(LogLevel level, const auto&... parts) const {
    if (sink_) sink_(level, absl::StrCat(parts...));
  }

  Sink sink_;
};

}  // namespace residua
