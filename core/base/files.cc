#include "core/base/files.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace residua {
namespace {

namespace fs = std::filesystem;

absl::Status FileError(const char* action, const fs::path& path, int number) {
  const std::string message = absl::StrCat("cannot ", action, " ", path.string(), ": ",
                                           std::generic_category().message(number));
  if (number == ENOENT) return absl::NotFoundError(message);
  if (number == ENOSPC || number == EDQUOT) return absl::ResourceExhaustedError(message);
  return absl::FailedPreconditionError(message);
}

class Descriptor {
 public:
  Descriptor(const fs::path& path, int flags)
      : number_(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor() { Close(); }

  int get() const { return number_; }

  // Network file systems report failed writes here.
  bool Close() { return number_ < 0 || close(std::exchange(number_, -1)) == 0; }

 private:
  int number_;
};

fs::path FolderOf(const fs::path& path) {
  return path.has_parent_path() ? path.parent_path() : ".";
}

// Random, since other machines may be writing to the same folder.
fs::path HiddenNameBeside(const fs::path& path) {
  std::random_device random;
  return FolderOf(path) /
         absl::StrCat(".residua-", absl::Hex(random()), absl::Hex(random()), ".tmp");
}

ChunkSource OneChunk(std::string_view bytes) {
  return [bytes]() mutable { return std::exchange(bytes, {}); };
}

// Errors name `path`, for which `hidden` stands in.
absl::Status WriteNewFile(const fs::path& hidden, const fs::path& path, const ChunkSource& next,
                          Durability durability) {
  Descriptor file(hidden, O_WRONLY | O_CREAT | O_EXCL);
  if (file.get() < 0) return FileError("write", path, errno);
  while (true) {
    ASSIGN_OR_RETURN(std::string_view bytes, next());
    if (bytes.empty()) break;
    while (!bytes.empty()) {
      const ssize_t written = write(file.get(), bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) return FileError("write", path, errno);
      if (written > 0) bytes.remove_prefix(written);
    }
  }
  const bool synced = durability != Durability::kSynced || fdatasync(file.get()) == 0;
  return synced && file.Close() ? absl::OkStatus() : FileError("write", path, errno);
}

}  // namespace

absl::StatusOr<std::string> ReadFile(const fs::path& path) {
  const Descriptor file(path, O_RDONLY);
  struct stat facts {};
  if (file.get() < 0 || fstat(file.get(), &facts) != 0) return FileError("read", path, errno);

  // One byte to spare finds the end without growing. A pipe has no size to go by.
  std::string bytes(facts.st_size + 1, '\0');
  size_t filled = 0;
  while (const ssize_t count = read(file.get(), &bytes[filled], bytes.size() - filled)) {
    if (count < 0 && errno != EINTR) return FileError("read", path, errno);
    if (count > 0) filled += count;
    if (filled == bytes.size()) bytes.resize(2 * filled);
  }
  bytes.resize(filled);
  return bytes;
}

absl::Status WriteFileAtomically(const fs::path& path, std::string_view bytes,
                                 Durability durability) {
  return WriteChunksAtomically(path, OneChunk(bytes), durability);
}

absl::Status WriteChunksAtomically(const fs::path& path, const ChunkSource& next,
                                   Durability durability) {
  const fs::path hidden = HiddenNameBeside(path);
  absl::Status status = WriteNewFile(hidden, path, next, durability);
  if (status.ok() && rename(hidden.c_str(), path.c_str()) != 0) {
    status = FileError("write", path, errno);
  }
  if (!status.ok()) {
    unlink(hidden.c_str());
    return status;
  }
  if (durability == Durability::kSynced) {
    const Descriptor folder(FolderOf(path), O_RDONLY | O_DIRECTORY);
    if (folder.get() < 0 || fsync(folder.get()) != 0) return FileError("write", path, errno);
  }
  return absl::OkStatus();
}

absl::Status PrepareToWrite(const fs::path& path) {
  std::error_code error;
  fs::create_directories(FolderOf(path), error);
  if (error) return FileError("make the folder for", path, error.value());

  struct stat facts {};
  if (stat(path.c_str(), &facts) != 0) {
    if (errno != ENOENT) return FileError("write", path, errno);
  } else if (!S_ISREG(facts.st_mode)) {
    // Renaming would fail on a folder, and would replace a device.
    return absl::FailedPreconditionError(
        absl::StrCat("cannot write ", path.string(), ": it is there, and is not a plain file"));
  }

  const fs::path probe = HiddenNameBeside(path);
  absl::Status status = WriteNewFile(probe, path, OneChunk("-"), Durability::kCached);
  unlink(probe.c_str());
  return status;
}

}  // namespace residua
