// A shot on this machine's disk: loading it as the flags say, and sending it to a farm.
#pragma once

#include "absl/status/statusor.h"
#include "client/cli/commands/commands.h"
#include "client/cli/farm/farm_client.h"
#include "client/cli/flags/options.h"
#include "core/scene/local_shot.h"
#include "residua/v1/jobs.pb.h"

namespace residua::client {

absl::StatusOr<v1::RenderSettings> SettingsFrom(const PictureFlags& flags);

// As LoadLocalShot, or OpenExported. Whatever stops the loading is bad input.
absl::StatusOr<LocalShot> OpenShot(const Context& context, const std::string& path,
                                   const v1::RenderSettings& settings);

// A job for the shot, without its files.
v1::JobSpec SpecFor(const LocalShot& local, const JobFlags& flags);

// Uploads the files that the server lacks, and lists them all in `spec`.
absl::Status UploadShot(const LocalShot& local, FarmClient& farm, v1::JobSpec& spec);

// Makes their folders. Fails if one cannot be written, or would replace one of the shot's files.
absl::Status PrepareOutputs(const std::vector<std::string>& paths, const LocalShot& local = {});

}  // namespace residua::client
