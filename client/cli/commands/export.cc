// `export`: a shot as a protobuf scene, which renders later without the program that it came from.
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/commands/commands.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/exporter.h"
#include "client/cli/farm/shots.h"
#include "client/cli/messages/text.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/scene/protobuf/write.h"

namespace residua::client {
namespace {

absl::Status CopyFile(const std::filesystem::path& from, const std::filesystem::path& to) {
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(from));
  RETURN_IF_ERROR(PrepareToWrite(to));
  return WriteFileAtomically(to, bytes);
}

// The scene's own file comes last, so that an earlier one stays whole until the new one is.
absl::Status CopyExported(const LocalShot& local, const std::filesystem::path& output) {
  for (const auto& [name, path] : local.files) {
    if (name != local.name) RETURN_IF_ERROR(CopyFile(path, output.parent_path() / name));
  }
  return CopyFile(local.files.at(local.name), output);
}

absl::Status WriteAsOneFile(const Shot& shot, const std::filesystem::path& output) {
  ASSIGN_OR_RETURN(const SerializedShot serialized,
                   SerializeShot(shot, SettingsInFile::kAsDefaults));
  return ExitingWith(ExitCode::kCannotWrite, WriteFileAtomically(output, serialized.bytes));
}

}  // namespace

absl::Status ExportCommand(const Context& context) {
  const std::string& path = context.options.picture.shot;
  const std::filesystem::path output = context.options.output.pattern.value_or(
      "out/" + std::filesystem::path(path).stem().string() + ".rscene");
  if (output.extension() != ".rscene") {
    return absl::InvalidArgumentError(
        absl::StrCat("-o ", output.string(), " must end in .rscene."));
  }
  ASSIGN_OR_RETURN(const v1::RenderSettings settings, SettingsFrom(context.options.picture));
  RETURN_IF_ERROR(PrepareOutputs({output}));
  ASSIGN_OR_RETURN(const LocalShot local, NeedsExporter(path)
                                              ? OpenExported(context, path, settings, output.stem())
                                              : OpenShot(context, path, settings));
  for (const std::string& notice : local.shot->info().notices) context.reporter.Notice(notice);
  RETURN_IF_ERROR(PrepareOutputs({output}, local));
  RETURN_IF_ERROR(NeedsExporter(path)
                      ? ExitingWith(ExitCode::kCannotWrite, CopyExported(local, output))
                      : WriteAsOneFile(*local.shot, output));
  const std::string arrays = std::filesystem::path(output).replace_extension(".arrays");
  PrintLine(stdout,
            absl::StrCat("Wrote ", Counted(local.shot->settings().frames_size(), "frame"), ": ",
                         output.string(), NeedsExporter(path) ? " and " + arrays : ""));
  return absl::OkStatus();
}

}  // namespace residua::client
