#include "client/cli/exporters/usd.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/cli/exit_code.h"
#include "client/cli/exporters/child_process.h"
#include "core/base/files.h"
#include "core/base/status.h"

namespace residua::client {
namespace {

// The exporter is installed apart from this program, and refuses a request that it does not know.
constexpr int kUsdRequestVersion = 1;

// It is installed beside this program, which need not be on PATH.
std::filesystem::path SubdividerPath() {
  std::error_code error;
  return std::filesystem::read_symlink("/proc/self/exe", error)
      .replace_filename("residua-subdivide");
}

}  // namespace

bool IsUsd(const std::string& path) {
  const std::string ending =
      absl::AsciiStrToLower(std::filesystem::path(path).extension().string());
  return ending == ".usd" || ending == ".usda" || ending == ".usdc" || ending == ".usdz";
}

absl::Status ExportUsd(const Context& context, Json request, const std::filesystem::path& folder) {
  const UsdFlags& flags = context.options.usd;
  request["version"] = kUsdRequestVersion;
  request["variants"] = flags.variants;
  request["render_settings"] = flags.render_settings;
  if (flags.subdivision_level) request["subdivision_level"] = *flags.subdivision_level;
  RETURN_IF_ERROR(ExitingWith(ExitCode::kCannotWrite,
                              WriteFileAtomically(folder / "request.json", JsonText(request, -1))));
  const absl::StatusOr<ChildOutcome> child =
      RunChild({"residua-usd", folder, SubdividerPath()}, folder, context.interruption);
  if (absl::IsNotFound(child.status())) {
    return absl::NotFoundError(absl::StrCat(
        "USD needs residua-usd on PATH: ", child.status().message(),
        ". Install the Python package with its extra, as in: pip install './client/python[usd]'"));
  }
  RETURN_IF_ERROR(child.status());
  return OutcomeOfExport("residua-usd", *child, folder);
}

}  // namespace residua::client
