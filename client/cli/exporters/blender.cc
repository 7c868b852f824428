#include "client/cli/exporters/blender.h"

#include <cstdlib>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/child_process.h"
#include "client/cli/exporters/sources.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/base/temporary_folder.h"
#include "core/scene/refusal.h"

namespace residua::client {
namespace {

namespace fs = std::filesystem;

constexpr char kAdvice[] =
    ". Give --blender PROGRAM or set RESIDUA_BLENDER: Blender 3.4 or later, or a Python with bpy";

std::string BlenderProgram(const BlenderFlags& flags) {
  if (!flags.program.empty()) return flags.program;
  const char* named = std::getenv("RESIDUA_BLENDER");
  return named != nullptr && *named != '\0' ? named : "blender";
}

// The command that a script's path follows. The name of a wrapper does not tell which kind it is.
absl::StatusOr<std::vector<std::string>> ScriptRunner(const Context& context, const char* purpose,
                                                      const fs::path& folder) {
  const std::string program = BlenderProgram(context.options.blender);
  const auto asked = RunChild({program, "--version"}, folder, context.interruption);
  if (!asked.ok()) {
    return absl::NotFoundError(absl::StrCat(purpose, " needs Blender, and ", Quoted(program),
                                            " cannot be run: ", asked.status().message(), kAdvice));
  }
  if (absl::StartsWith(asked->output, "Python ")) return std::vector{program};
  if (absl::StrContains(asked->output, "Blender ")) {
    return std::vector<std::string>{program, "--background", "--factory-startup", "--python"};
  }
  return absl::InvalidArgumentError(
      absl::StrCat(Quoted(program), " is neither Blender nor Python: with --version it ended with ",
                   asked->ending, LastWords(asked->output), kAdvice));
}

absl::Status Unpack(const std::string& request, const fs::path& folder) {
  for (const ExporterSource& source : ExporterSources()) {
    const fs::path path = folder / "exporters" / source.path;
    RETURN_IF_ERROR(PrepareToWrite(path));
    RETURN_IF_ERROR(WriteFileAtomically(path, source.text));
  }
  return WriteFileAtomically(folder / "request.json", request);
}

absl::Status RunExporter(const Context& context, const char* purpose, const fs::path& folder) {
  ASSIGN_OR_RETURN(std::vector<std::string> command, ScriptRunner(context, purpose, folder));
  command.insert(command.end(), {folder / "exporters/blender/main.py", "--", folder});
  ASSIGN_OR_RETURN(const ChildOutcome child, RunChild(command, folder, context.interruption));
  return OutcomeOfExport("Blender", child, folder);
}

}  // namespace

bool IsBlend(const std::string& path) {
  std::string extension = absl::AsciiStrToLower(fs::path(path).extension().string());
  extension.erase(extension.find_last_not_of("0123456789") + 1);
  return extension == ".blend";
}

absl::Status ExportBlend(const Context& context, Json request, const fs::path& folder) {
  const BlenderFlags& flags = context.options.blender;
  request["scene"] = flags.scene;
  request["view_layer"] = flags.view_layer;
  request["allow_scripts"] = flags.allow_scripts;
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, Unpack(JsonText(request, -1), folder)));
  return RunExporter(context, "a .blend", folder);
}

absl::StatusOr<v1::DisplayView> BakeWithBlender(const Context& context, const ViewFlags& choice) {
  ASSIGN_OR_RETURN(const TemporaryFolder made, ScratchFolder(context.interruption));
  const fs::path folder = fs::absolute(made.path());
  const Json arguments = {{"name", choice.name},
                          {"look", choice.look},
                          {"display", choice.display},
                          {"config", choice.ocio}};
  RETURN_IF_ERROR(
      ExitingWith(ExitCode::kCannotWrite, Unpack(JsonText({{"view", arguments}}, -1), folder)));
  RETURN_IF_ERROR(RunExporter(context, "this view", folder));
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(folder / "view.pb"));
  v1::DisplayView view;
  if (!view.ParseFromString(bytes)) return absl::InternalError("Blender wrote a broken view");
  return view;
}

}  // namespace residua::client
