// An open file, socket or pipe.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <string_view>
#include <utility>

namespace residua {

class UniqueFd {
 public:
  explicit UniqueFd(int number = -1) : number_(number) {}
  UniqueFd(UniqueFd&& other) noexcept : number_(other.Release()) {}
  UniqueFd& operator=(UniqueFd&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~UniqueFd() {
    const int error = errno;  // Of the failure that may be why it is closed.
    if (number_ >= 0) close(number_);
    errno = error;
  }

  int get() const { return number_; }
  int Release() { return std::exchange(number_, -1); }
  explicit operator bool() const { return number_ >= 0; }

  // If it returns false, errno says why.
  bool WriteAll(std::string_view bytes) const {
    while (!bytes.empty()) {
      const ssize_t written = write(number_, bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) return false;
      if (written > 0) bytes.remove_prefix(written);
    }
    return true;
  }

  // Fewer than `size` bytes only at the end, or after an error.
  std::string_view ReadInto(char* buffer, size_t size) const {
    size_t filled = 0;
    while (filled < size) {
      const ssize_t count = read(number_, buffer + filled, size - filled);
      if (count == 0 || (count < 0 && errno != EINTR)) break;
      if (count > 0) filled += count;
    }
    return {buffer, filled};
  }

 private:
  int number_;
};

}  // namespace residua
