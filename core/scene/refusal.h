// How the readers in core/scene complain. Nearly every line of an importer can meet bad input, so
// inside this folder a refusal is thrown. Each public function turns it into an absl::Status.
#pragma once

#include <new>
#include <stdexcept>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/str_cat.h"

namespace residua {

class Refusal : public std::runtime_error {
 public:
  explicit Refusal(const std::string& message,
                   absl::StatusCode code = absl::StatusCode::kInvalidArgument)
      : std::runtime_error(message), code_(code) {}

  absl::StatusCode code() const { return code_; }

 private:
  absl::StatusCode code_;
};

template <typename... Parts>
[[noreturn]] void Refuse(const Parts&... parts) {
  throw Refusal(absl::StrCat(parts...));
}

inline void RefuseUnlessOk(const absl::Status& status) {
  if (!status.ok()) throw Refusal(std::string(status.message()), status.code());
}

template <typename T>
T ValueOrRefuse(absl::StatusOr<T> result) {
  RefuseUnlessOk(result.status());
  return *std::move(result);
}

// Runs `work`, and puts "`subject`: " before the message of any refusal.
template <typename Work>
auto Concerning(const std::string& subject, const Work& work) {
  try {
    return work();
  } catch (const Refusal& refusal) {
    throw Refusal(subject + ": " + refusal.what(), refusal.code());
  }
}

// Calls `work(i)` for each i below `count`, and puts "`label(i)`: " before any refusal.
template <typename Label, typename Work>
void ForEach(size_t count, const Label& label, const Work& work) {
  size_t i = 0;
  try {
    for (; i < count; ++i) work(i);
  } catch (const Refusal& refusal) {
    throw Refusal(label(i) + ": " + refusal.what(), refusal.code());
  }
}

// A label for ForEach: "`kind` 3".
inline auto Numbered(const char* kind) {
  return [kind](size_t i) { return absl::StrCat(kind, " ", i); };
}

// Text from a file, made fit for a message: valid UTF-8 without control characters.
std::string Printable(const std::string& text);

// The same, in quotes, and cut short if it is long.
std::string Quoted(const std::string& text);

template <typename Work>
auto CatchRefusal(const Work& work) -> absl::StatusOr<decltype(work())> {
  try {
    return work();
  } catch (const Refusal& refusal) {
    return absl::Status(refusal.code(), Printable(refusal.what()));
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("there is not enough memory to load the shot");
  }
}

// Adds a line to ShotInfo::notices, unless it is there or the user has had plenty.
void AddNotice(std::vector<std::string>& notices, const std::string& text);

}  // namespace residua
