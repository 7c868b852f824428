#include "client/cli/exporters/blender.h"

#include <cstdlib>
#include <fstream>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/child_process.h"
#include "client/cli/exporters/sources.h"
#include "client/cli/messages/json.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/base/temporary_folder.h"
#include "core/scene/refusal.h"
#include "core/scene/text.h"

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

// The flags that replace the file's own settings.
Json OverridesOf(const v1::RenderSettings& settings) {
  Json overrides = Json::object();
  if (settings.fps() > 0) overrides["fps"] = settings.fps();
  if (settings.samples_per_pixel() > 0)
    overrides["samples_per_pixel"] = settings.samples_per_pixel();
  if (settings.has_noise_threshold()) overrides["noise_threshold"] = settings.noise_threshold();
  if (settings.has_max_depth()) overrides["max_depth"] = settings.max_depth();
  if (settings.transparent_background() || settings.opaque_background()) {
    overrides["transparent_background"] = !settings.opaque_background();
  }
  if (settings.has_denoise()) overrides["denoise"] = settings.denoise();
  if (settings.filter() != v1::PIXEL_FILTER_UNSPECIFIED) overrides["filter"] = settings.filter();
  if (settings.filter_width() > 0) overrides["filter_width"] = settings.filter_width();
  if (settings.frame_seeds() != v1::FRAME_SEEDS_UNSPECIFIED) {
    overrides["frame_seeds"] = settings.frame_seeds();
  }
  if (settings.has_shutter()) overrides["shutter"] = settings.shutter();
  if (settings.shutter_position() != v1::SHUTTER_POSITION_UNSPECIFIED) {
    overrides["shutter_position"] = settings.shutter_position();
  }
  if (settings.has_region()) overrides["region"] = ToJson(settings.region());
  return overrides;
}

// The arguments of `export_file` in headless.py.
std::string RequestFor(const BlenderFlags& flags, const fs::path& file,
                       const v1::RenderSettings& settings, const std::string& stem) {
  const std::vector<int> frames(settings.frames().begin(), settings.frames().end());
  return JsonText({{"file_hex", absl::BytesToHexString(file.string())},
                   {"stem", stem},
                   {"scene", flags.scene},
                   {"view_layer", flags.view_layer},
                   {"camera", settings.camera()},
                   {"frames", frames},
                   {"width", settings.width()},
                   {"height", settings.height()},
                   {"overrides", OverridesOf(settings)},
                   {"allow_scripts", flags.allow_scripts},
                   {"allow_missing", flags.allow_missing},
                   {"no_world", settings.has_environment()}},
                  -1);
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
  const absl::StatusOr<std::string> outcome = ReadFile(folder / "outcome.txt");
  if (!outcome.ok()) {
    return absl::InternalError(
        absl::StrCat("Blender died before it had exported it. It ended with ", child.ending,
                     LastWords(child.output)));
  }
  return outcome->empty() ? absl::OkStatus() : absl::InvalidArgumentError(Printable(*outcome));
}

// Before Blender is started for nothing.
absl::Status CheckReadable(const fs::path& path) {
  std::error_code error;
  const bool readable = fs::is_regular_file(path, error) && std::ifstream(path);
  if (!readable) return ExitingWith(ExitCode::kBadInput, ReadLocalFile(path).status());
  return fs::is_empty(path, error) ? absl::InvalidArgumentError("the file is empty")
                                   : absl::OkStatus();
}

struct ExportedShot {
  TemporaryFolder folder;
  std::shared_ptr<const Shot> shot;
};

}  // namespace

bool IsBlend(const std::string& path) {
  std::string extension = absl::AsciiStrToLower(fs::path(path).extension().string());
  extension.erase(extension.find_last_not_of("0123456789") + 1);
  return extension == ".blend";
}

absl::StatusOr<LocalShot> OpenBlend(const Context& context, const std::string& path,
                                    v1::RenderSettings settings, const std::string& stem) {
  if (!settings.animation().empty()) {
    return absl::InvalidArgumentError("a .blend has no clips for --animation. See --scene.");
  }
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, About(path, CheckReadable(path))));
  ASSIGN_OR_RETURN(TemporaryFolder made, ScratchFolder(context.interruption));
  const fs::path folder = fs::absolute(made.path());

  const std::string name = ToUtf8(stem);
  const std::string request =
      RequestFor(context.options.blender, fs::absolute(path), settings, name);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite, Unpack(request, folder)));
  context.reporter.Step(absl::StrCat("Exporting ", path, " with Blender"));
  RETURN_IF_ERROR(About(path, RunExporter(context, "a .blend", folder)));

  settings.clear_camera();
  absl::StatusOr<LocalShot> local = LoadLocalShot(folder / (name + ".rscene"), settings);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, About(path, local.status())));
  const auto owner = std::make_shared<ExportedShot>(ExportedShot{std::move(made), local->shot});
  local->shot = {owner, owner->shot.get()};
  return local;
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
