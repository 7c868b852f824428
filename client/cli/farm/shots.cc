#include "client/cli/farm/shots.h"

#include <pwd.h>
#include <unistd.h>

#include <map>
#include <set>

#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/exporter.h"
#include "client/cli/flags/values.h"
#include "core/base/files.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/scene/text.h"

namespace residua::client {
namespace {

std::string LoginName() {
  const passwd* entry = getpwuid(geteuid());
  return entry == nullptr ? "" : entry->pw_name;
}

absl::Status CheckNotAnInput(const std::string& output, const LocalShot& local) {
  std::error_code error;
  if (!std::filesystem::exists(output, error)) return absl::OkStatus();
  for (const auto& [name, path] : local.files) {
    if (std::filesystem::equivalent(output, path, error)) {
      return absl::InvalidArgumentError(
          absl::StrCat(output, " is one of the inputs. Write to another name."));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<v1::RenderSettings> SettingsFrom(const PictureFlags& flags) {
  v1::RenderSettings settings = flags.settings;
  if (flags.frames) {
    ASSIGN_OR_RETURN(const std::vector<int> frames, ParseFrames(*flags.frames));
    settings.mutable_frames()->Assign(frames.begin(), frames.end());
  }
  if (flags.size) {
    ASSIGN_OR_RETURN(const Size size, ParseSize(*flags.size));
    settings.set_width(size.width);
    settings.set_height(size.height);
  }
  if (flags.region) {
    ASSIGN_OR_RETURN(*settings.mutable_region(), ParseRegion(*flags.region));
  }
  if (flags.environment) {
    ASSIGN_OR_RETURN(*settings.mutable_environment(), ParseEnvironment(*flags.environment));
  }
  if (settings.no_path_mapping() || settings.technique_layers()) {
    if (settings.estimator() == v1::ESTIMATOR_UNSPECIFIED ||
        settings.estimator() == v1::ESTIMATOR_AUTO) {
      settings.set_estimator(v1::ESTIMATOR_DYNAMIC_PATHS);
    }
    if (settings.estimator() != v1::ESTIMATOR_DYNAMIC_PATHS) {
      return absl::InvalidArgumentError(
          absl::StrCat(settings.no_path_mapping() ? "--no-mapping" : "--technique-layers",
                       " works with --estimator dynamic-paths alone."));
    }
  }
  // The order of the flags must not change the bytes.
  const std::set<int> layers(settings.aovs().begin(), settings.aovs().end());
  settings.mutable_aovs()->Assign(layers.begin(), layers.end());
  if (settings.aperture_radius() > 0 && settings.focus_distance() == 0) {
    return absl::InvalidArgumentError("--aperture needs --focus-distance too.");
  }
  return settings;
}

absl::StatusOr<LocalShot> OpenShot(const Context& context, const std::string& path,
                                   const v1::RenderSettings& settings) {
  if (NeedsExporter(path))
    return OpenExported(context, path, settings, std::filesystem::path(path).stem());
  RETURN_IF_ERROR(CheckExporterFlags(context.options, path));
  absl::StatusOr<LocalShot> local = LoadLocalShot(path, settings);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, local.status()));
  return local;
}

v1::JobSpec SpecFor(const LocalShot& local, const JobFlags& flags) {
  v1::JobSpec spec;
  spec.set_name(ToUtf8(flags.name));
  spec.set_user(ToUtf8(flags.user.empty() ? LoginName() : flags.user));
  spec.set_priority(flags.priority);
  spec.set_dry_run(flags.dry_run);
  spec.set_shot(local.name);
  *spec.mutable_settings() = local.shot->settings();
  return spec;
}

absl::Status UploadShot(const LocalShot& local, FarmClient& farm, v1::JobSpec& spec) {
  // One file is in memory at a time, at the cost of reading twice those that must be sent.
  std::vector<std::string> hashes;
  std::map<std::string, std::filesystem::path> paths;
  for (const auto& [name, path] : local.files) {
    ASSIGN_OR_RETURN(const std::string bytes, ReadFile(path));
    hashes.push_back(Sha256Of(bytes));
    paths[hashes.back()] = path;
    v1::JobFile& file = *spec.add_files();
    file.set_name(name);
    file.set_sha256(hashes.back());
  }
  ASSIGN_OR_RETURN(const std::vector<std::string> missing, farm.FindMissing(hashes));
  for (const std::string& hash : missing) {
    ASSIGN_OR_RETURN(const std::string bytes, ReadFile(paths[hash]));
    RETURN_IF_ERROR(About("sending " + paths[hash].string(), farm.Upload(hash, bytes)));
  }
  return absl::OkStatus();
}

absl::Status PrepareOutputs(const std::vector<std::string>& paths, const LocalShot& local) {
  for (const std::string& path : paths) {
    RETURN_IF_ERROR(CheckNotAnInput(path, local));
    RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, PrepareToWrite(path)));
  }
  return absl::OkStatus();
}

}  // namespace residua::client
