#include "server/output_root.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <system_error>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/transfer.h"
#include "server/descriptor.h"

namespace residua {
namespace {

absl::Status CannotDeliver(const std::string& path, int error) {
  if (error == ELOOP || error == ENOTDIR) {
    return absl::InvalidArgumentError(
        absl::StrCat("cannot deliver ", path, ": it passes through a link or a file."));
  }
  const std::string message =
      absl::StrCat("cannot deliver ", path, ": ", std::generic_category().message(error));
  if (error == ENAMETOOLONG || error == EISDIR) return absl::InvalidArgumentError(message + ".");
  return absl::UnavailableError(message + ". It carries on once the server can write there");
}

// The folder that holds `path`. Unless it is to `make` them, one that is missing gives no folder.
absl::StatusOr<UniqueFd> OpenFolderOf(const std::filesystem::path& root, const std::string& path,
                                      bool make) {
  RETURN_IF_ERROR(OutputRoot::CheckPath(path));
  if (root.empty()) {
    return absl::UnavailableError("the server has no --output-root. Restart it with one");
  }
  // The root is never made: if it is missing, its share is not mounted.
  UniqueFd folder(open(root.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!folder) return CannotDeliver(path, errno == ENOTDIR ? ENOENT : errno);
  for (const std::filesystem::path& name : std::filesystem::path(path).parent_path()) {
    if (make && mkdirat(folder.get(), name.c_str(), 0777) == 0) fsync(folder.get());
    const int not_made = errno;
    UniqueFd next(
        openat(folder.get(), name.c_str(), O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC));
    if (!next && errno == ENOENT && !make) return UniqueFd();
    if (!next) return CannotDeliver(path, errno == ENOENT ? not_made : errno);
    folder = std::move(next);
  }
  return folder;
}

bool HasHash(const UniqueFd& folder, const std::string& name, const std::string& sha256) {
  const UniqueFd file(
      openat(folder.get(), name.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  Sha256 hash;
  std::string buffer(kChunkBytes, '\0');
  for (std::string_view chunk;
       file && !(chunk = file.ReadInto(buffer.data(), buffer.size())).empty();) {
    hash.Add(chunk);
  }
  return file && hash.Finish() == sha256;
}

// As renameat, but fails with EEXIST if `name` is there.
bool RenameUnlessThere(int folder, const char* hidden, const char* name) {
  if (renameat2(folder, hidden, folder, name, RENAME_NOREPLACE) == 0) return true;
  if (errno != EINVAL && errno != ENOSYS) return false;
  return linkat(folder, hidden, folder, name, 0) == 0;  // NFS has only this.
}

}  // namespace

absl::Status OutputRoot::CheckPath(const std::string& path) {
  constexpr size_t kMaxPathBytes = 1000;
  constexpr size_t kMaxNameBytes = 240;  // With room for a frame's number.
  const std::vector<std::string> names = absl::StrSplit(path, '/');
  const auto is_plain = [](const std::string& name) {
    return !name.empty() && name != "." && name != ".." && name.size() <= kMaxNameBytes &&
           std::ranges::none_of(name, absl::ascii_iscntrl);
  };
  if (path.size() <= kMaxPathBytes && std::ranges::all_of(names, is_plain)) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "frames are delivered to a relative path with no \".\" or \"..\" in it, such as "
      "sh010/beauty.####.exr. It is taken from the server's --output-root.");
}

absl::StatusOr<bool> OutputRoot::Has(const std::string& path) const {
  ASSIGN_OR_RETURN(const UniqueFd folder, OpenFolderOf(root_, path, /*make=*/false));
  struct stat facts {};
  return folder && fstatat(folder.get(), std::filesystem::path(path).filename().c_str(), &facts,
                           AT_SYMLINK_NOFOLLOW) == 0;
}

absl::Status OutputRoot::Write(const std::string& path, const std::string& sha256, bool overwrite,
                               const Source& source) const {
  ASSIGN_OR_RETURN(const UniqueFd folder, OpenFolderOf(root_, path, /*make=*/true));
  const std::string name = std::filesystem::path(path).filename();
  // The same on each attempt, so that the next one clears away what a crash left.
  const std::string hidden =
      absl::StrCat(".residua-", Sha256Of(name + sha256).substr(0, 24), ".tmp");
  const auto tidy = [&] { unlinkat(folder.get(), hidden.c_str(), 0); };
  tidy();
  const absl::Cleanup tidy_after = tidy;
  const UniqueFd file(
      openat(folder.get(), hidden.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666));
  int error = file ? 0 : errno;
  const absl::Status sent = source([&](uint64_t /*size*/, std::string_view chunk) {
    if (error == 0 && !file.WriteAll(chunk)) error = errno;
    return error == 0;
  });
  if (error != 0) return CannotDeliver(path, error);
  RETURN_IF_ERROR(sent);
  if (fsync(file.get()) != 0) return CannotDeliver(path, errno);

  if (!(overwrite ? renameat(folder.get(), hidden.c_str(), folder.get(), name.c_str()) == 0
                  : RenameUnlessThere(folder.get(), hidden.c_str(), name.c_str()))) {
    if (errno != EEXIST) return CannotDeliver(path, errno);
    if (!HasHash(folder, name, sha256)) {
      return absl::AlreadyExistsError(absl::StrCat("something else has written ", path,
                                                   " meanwhile. Move it away and retry the job."));
    }
  }
  return fsync(folder.get()) == 0 || errno == EINVAL ? absl::OkStatus()
                                                     : CannotDeliver(path, errno);
}

}  // namespace residua
