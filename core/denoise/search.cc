// Where to look for Open Image Denoise.
#include <cstdlib>
#include <filesystem>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/denoise/denoiser.h"

namespace residua {
namespace {

namespace fs = std::filesystem;

constexpr char kLibrary[] = "libOpenImageDenoise.so.2";

std::string Variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

fs::path OnPath(const std::string& program) {
  if (program.find('/') != std::string::npos) return program;
  const std::vector<std::string> folders = absl::StrSplit(Variable("PATH"), ':', absl::SkipEmpty());
  for (const fs::path folder : folders) {
    if (std::error_code error; fs::exists(folder / program, error)) return folder / program;
  }
  return {};
}

// A release of Blender has its libraries in lib/, and so has the module bpy of a Python.
std::vector<fs::path> FoldersOfBlender(const fs::path& program) {
  std::error_code error;
  const fs::path real = fs::canonical(program, error);
  if (error) return {};
  std::vector<fs::path> folders = {real.parent_path() / "lib"};
  for (const auto& python : fs::directory_iterator(program.parent_path() / "../lib", error)) {
    if (python.path().filename().string().starts_with("python3")) {
      folders.push_back(python.path() / "site-packages/bpy/lib");
    }
  }
  return folders;
}

std::vector<fs::path> Candidates(std::string blender) {
  std::error_code error;
  const fs::path prefix = fs::read_symlink("/proc/self/exe", error).parent_path().parent_path();
  std::vector<fs::path> files;
  if (!error) files.push_back(prefix / "lib/residua" / kLibrary);
  files.emplace_back(kLibrary);
  if (blender.empty()) blender = Variable("RESIDUA_BLENDER");
  for (const fs::path& folder : FoldersOfBlender(OnPath(blender.empty() ? "blender" : blender))) {
    files.push_back(folder / kLibrary);
  }
  return files;
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Denoiser>> FindDenoiser(const std::string& blender) {
  if (const std::string named = Variable("RESIDUA_OIDN"); !named.empty()) {
    if (named == "none") return absl::NotFoundError("RESIDUA_OIDN turns Open Image Denoise off");
    auto denoiser = Denoiser::Open(named);
    if (denoiser.ok()) return denoiser;
    return absl::NotFoundError(absl::StrCat("RESIDUA_OIDN: ", denoiser.status().message()));
  }
  std::string broken;
  for (const fs::path& file : Candidates(blender)) {
    auto denoiser = Denoiser::Open(file);
    if (denoiser.ok()) return denoiser;
    if (std::error_code error; fs::exists(file, error)) {
      broken = absl::StrCat(" (", denoiser.status().message(), ")");
    }
  }
  return absl::NotFoundError(
      "Open Image Denoise 2 is not on this machine or in its Blender" + broken +
      ". Run scripts/install denoise, or set RESIDUA_OIDN to the path of " + kLibrary);
}

}  // namespace residua
