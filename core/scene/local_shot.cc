#include "core/scene/local_shot.h"

#include <cerrno>
#include <fstream>
#include <mutex>
#include <system_error>
#include <vector>

#include "core/base/status.h"
#include "core/scene/imported_shot.h"
#include "core/scene/limits.h"
#include "core/scene/text.h"

namespace residua {
namespace {

namespace fs = std::filesystem;

// Follows `name` from `folder`. A part that is not there may be matched by one whose name folds to
// the same.
absl::StatusOr<fs::path> FindForgivingly(fs::path folder, const std::string& name) {
  std::error_code error;
  for (const fs::path& part : fs::path(name)) {
    if (fs::exists(folder / part, error)) {
      folder /= part;
      continue;
    }
    const std::string wanted = FoldedName(part.string());
    std::vector<fs::path> matches;
    for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
         entry.increment(error)) {
      if (FoldedName(entry->path().filename().string()) == wanted) matches.push_back(*entry);
    }
    if (matches.size() > 1) {
      return absl::InvalidArgumentError(absl::StrCat(
          "both ", matches[0].filename().string(), " and ", matches[1].filename().string(),
          " differ from it only in spelling. Give the right one its exact name"));
    }
    folder = matches.empty() ? folder / part : matches[0];
  }
  return folder;
}

// A shot's files by their names in the job. The shot goes on reading them after it is loaded.
struct LocalFiles {
  absl::StatusOr<std::string> Read(const std::string& name) {
    const std::scoped_lock lock(mutex);
    if (const auto known = given.find(name); known != given.end()) {
      absl::StatusOr<std::string> bytes = ReadLocalFile(known->second);
      given_file_error = About(known->second.string(), bytes.status());
      return bytes;
    }
    ASSIGN_OR_RETURN(const fs::path path, FindForgivingly(folder, name));
    ASSIGN_OR_RETURN(std::string bytes, ReadLocalFile(path));
    found[name] = path;
    return bytes;
  }

  std::mutex mutex;
  fs::path folder;
  std::map<std::string, fs::path> given;  // By the user.
  std::map<std::string, fs::path> found;  // Named by the shot.
  absl::Status given_file_error;
};

}  // namespace

absl::StatusOr<std::string> ReadLocalFile(const fs::path& path) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (status.type() == fs::file_type::not_found) return absl::NotFoundError("no such file");
  if (error) return absl::InvalidArgumentError(error.message());
  if (fs::is_directory(status)) return absl::InvalidArgumentError("it is a folder, not a file");
  if (!fs::is_regular_file(status)) return absl::InvalidArgumentError("it is not a regular file");
  const uintmax_t size = fs::file_size(path, error);
  if (error) return absl::InvalidArgumentError(error.message());
  if (size > limits::kFileBytes) {
    return absl::InvalidArgumentError(absl::StrCat("it has ", size, " bytes; the limit is ",
                                                   limits::kFileBytes / limits::kGibibyte, " GiB"));
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) return absl::PermissionDeniedError(std::generic_category().message(errno));
  std::string bytes(size, '\0');
  if (!file.read(bytes.data(), static_cast<std::streamsize>(size))) {
    return absl::DataLossError("it could not be read to its end");
  }
  return bytes;
}

absl::StatusOr<LocalShot> LoadLocalShot(const fs::path& path, v1::RenderSettings settings) {
  LocalShot local;
  local.name = path.has_filename() ? ToUtf8(path.filename().string()) : "shot";
  local.files[local.name] = path;
  if (settings.environment().has_file()) {
    const fs::path file = settings.environment().file();
    const std::string name = kEnvironmentPrefix + ToUtf8(file.filename().string());
    local.files[name] = file;
    settings.mutable_environment()->set_file(name);
  }

  const auto files = std::make_shared<LocalFiles>();
  files->folder = path.has_parent_path() ? path.parent_path() : ".";
  files->given = local.files;
  auto shot = LoadShot(
      local.name, [files](const std::string& name) { return files->Read(name); }, settings);
  // A path that the user typed is reported as typed.
  RETURN_IF_ERROR(files->given_file_error);
  ASSIGN_OR_RETURN(local.shot, std::move(shot));
  RETURN_IF_ERROR(About(local.name, local.shot->CheckFrames()));
  local.files.insert(files->found.begin(), files->found.end());
  return local;
}

}  // namespace residua
