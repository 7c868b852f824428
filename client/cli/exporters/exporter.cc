#include "client/cli/exporters/exporter.h"

#include <fstream>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/blender.h"
#include "client/cli/exporters/child_process.h"
#include "client/cli/exporters/usd.h"
#include "client/cli/messages/json.h"
#include "core/base/files.h"
#include "core/base/status.h"
#include "core/base/temporary_folder.h"
#include "core/scene/text.h"

namespace residua::client {
namespace {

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

// What every exporter is told.
Json RequestFor(const std::filesystem::path& file, const v1::RenderSettings& settings,
                const std::string& stem, bool allow_missing) {
  const std::vector<int> frames(settings.frames().begin(), settings.frames().end());
  return {{"file_hex", absl::BytesToHexString(file.string())},
          {"stem", stem},
          {"camera", settings.camera()},
          {"frames", frames},
          {"width", settings.width()},
          {"height", settings.height()},
          {"overrides", OverridesOf(settings)},
          {"allow_missing", allow_missing},
          {"no_world", settings.has_environment()}};
}

// Before an exporter is started for nothing.
absl::Status CheckReadable(const std::filesystem::path& path) {
  std::error_code error;
  const bool readable = std::filesystem::is_regular_file(path, error) && std::ifstream(path);
  if (!readable) return ExitingWith(ExitCode::kBadInput, ReadLocalFile(path).status());
  return std::filesystem::is_empty(path, error) ? absl::InvalidArgumentError("the file is empty")
                                                : absl::OkStatus();
}

struct ExportedShot {
  TemporaryFolder folder;
  std::shared_ptr<const Shot> shot;
};

}  // namespace

bool NeedsExporter(const std::string& path) { return IsBlend(path) || IsUsd(path); }

absl::Status CheckExporterFlags(const Options& options, const std::string& path) {
  if (!IsBlend(path) && (!options.blender.scene.empty() || !options.blender.view_layer.empty())) {
    return absl::InvalidArgumentError("--scene and --view-layer are for a .blend file.");
  }
  const UsdFlags& usd = options.usd;
  if (!IsUsd(path) &&
      (!usd.variants.empty() || !usd.render_settings.empty() || usd.subdivision_level)) {
    return absl::InvalidArgumentError(
        "--variant, --render-settings and --subdivision-level are for a USD file.");
  }
  return absl::OkStatus();
}

absl::StatusOr<LocalShot> OpenExported(const Context& context, const std::string& path,
                                       v1::RenderSettings settings, const std::string& stem) {
  RETURN_IF_ERROR(CheckExporterFlags(context.options, path));
  if (!settings.animation().empty()) {
    return absl::InvalidArgumentError(
        IsBlend(path) ? "a .blend has no clips for --animation. See --scene."
                      : "a USD file has no clips for --animation. See --variant.");
  }
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, About(path, CheckReadable(path))));
  ASSIGN_OR_RETURN(TemporaryFolder made, ScratchFolder(context.interruption));
  const std::filesystem::path folder = std::filesystem::absolute(made.path());

  const std::string name = ToUtf8(stem);
  const Json request = RequestFor(std::filesystem::absolute(path), settings, name,
                                  context.options.blender.allow_missing);
  context.reporter.Step(absl::StrCat("Exporting ", path, IsBlend(path) ? " with Blender" : ""));
  RETURN_IF_ERROR(About(path, IsBlend(path) ? ExportBlend(context, request, folder)
                                            : ExportUsd(context, request, folder)));

  settings.clear_camera();
  absl::StatusOr<LocalShot> local = LoadLocalShot(folder / (name + ".rscene"), settings);
  RETURN_IF_ERROR(ExitingWith(ExitCode::kBadInput, About(path, local.status())));
  const auto owner = std::make_shared<ExportedShot>(ExportedShot{std::move(made), local->shot});
  local->shot = {owner, owner->shot.get()};
  return local;
}

}  // namespace residua::client
