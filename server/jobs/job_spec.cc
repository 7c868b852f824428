#include "server/jobs/job_spec.h"

#include <algorithm>
#include <set>
#include <span>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "core/contract/layer_names.h"
#include "core/scene/window.h"
#include "rpc/text.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

constexpr size_t kMaxLabelBytes = 256;
constexpr int kMaxTags = 32;
constexpr int kMaxJobsAwaited = 100;
// So that GetJob and GetShot fit the 4 MB that a gRPC client takes by default.
constexpr size_t kMaxSpecBytes = 3 << 20;

}  // namespace

absl::Status CheckLabel(const std::string& what, const std::string& text) {
  if (text.size() <= kMaxLabelBytes && std::ranges::none_of(text, absl::ascii_iscntrl)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(absl::StrCat(what, " must be at most ", kMaxLabelBytes,
                                                 " bytes long, with no control characters."));
}

absl::Status CompleteSpec(v1::JobSpec& spec, const ServerLimits& limits) {
  if (spec.shot().empty()) return absl::InvalidArgumentError("the job names no shot.");
  if (static_cast<uint32_t>(spec.files_size()) > limits.max_files_per_job) {
    return absl::ResourceExhaustedError(
        absl::StrCat("the job has ", spec.files_size(), " files, and the limit is ",
                     limits.max_files_per_job, ". Export the shot as .glb."));
  }
  if (spec.ByteSizeLong() > kMaxSpecBytes) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the job's settings and file names take more than ", kMaxSpecBytes >> 20, " MiB."));
  }
  std::set<std::string> names;
  for (const v1::JobFile& file : spec.files()) {
    const std::string subject =
        absl::StrCat("the job's file \"", Printable(file.name(), 200), "\"");
    if (!IsSha256(file.sha256())) return absl::InvalidArgumentError(subject + " has no SHA-256.");
    if (!names.insert(file.name()).second) {
      return absl::InvalidArgumentError(subject + " is listed twice.");
    }
  }
  RETURN_IF_ERROR(CheckTags(spec.required_tags()));
  if (spec.after_size() > kMaxJobsAwaited) {
    return absl::InvalidArgumentError(
        absl::StrCat("a job can wait for at most ", kMaxJobsAwaited, " others."));
  }
  if (spec.name().empty()) {
    spec.set_name(CheckLabel("", spec.shot()).ok() ? spec.shot() : "unnamed");
  }
  if (spec.user().empty()) spec.set_user("anonymous");
  RETURN_IF_ERROR(CheckLabel("a job's name", spec.name()));
  return CheckLabel("a user's name", spec.user());
}

absl::Status CheckTags(const google::protobuf::RepeatedPtrField<std::string>& tags) {
  if (tags.size() <= kMaxTags && std::ranges::all_of(tags, IsTag)) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "a tag is up to 64 letters, digits and -_.:=, and there can be ", kMaxTags, "."));
}

// On the low side, since a job that no worker is given stands still, while one that a small worker
// fails goes on elsewhere.
uint64_t EstimateMemory(const Shot& shot) {
  constexpr uint64_t kProgramBytes = 32 << 20;
  constexpr uint64_t kBvhBytesPerTriangle = 64;
  // A task's film in doubles and then encoded, or the encoded films of a merge.
  constexpr uint64_t kBytesPerValue = 10;
  uint64_t bytes = kProgramBytes;
  const auto count = [&](const auto&... arrays) {
    ((bytes += std::span(arrays).size_bytes()), ...);
  };
  for (const Mesh& mesh : shot.scene().meshes) {
    count(mesh.triangles, mesh.positions, mesh.normals, mesh.tangents, mesh.colors, mesh.weights);
    for (const auto& uvs : mesh.uv_sets) count(uvs);
    bytes += kBvhBytesPerTriangle * mesh.triangles.size();
  }
  for (const TextureImage& image : shot.scene().images)
    count(image.rgba8, image.rgba16, image.rgba_float);
  count(shot.scene().environment.map);
  const v1::RenderSettings& settings = shot.settings();
  const Window window = WindowOf(settings);
  const uint64_t channels = 3 + 2 * settings.aovs_size() + (settings.denoise() ? 9 : 0) +
                            (Wants(settings, v1::AOV_LIGHTS) ? kMostLightLayers : 0);
  return bytes + kBytesPerValue * channels * window.width * window.height;
}

bool NeedsDenoiser(const v1::JobSpec& spec) {
  return spec.settings().denoise() && spec.settings().residual_samples_per_pixel() == 0 &&
         !spec.dry_run();
}

std::string SceneKey(const v1::JobSpec& spec) {
  std::set<std::string> blobs;
  for (const v1::JobFile& file : spec.files()) blobs.insert(file.sha256());
  Sha256 hash;
  for (const std::string& blob : blobs) hash.Add(blob);
  return hash.Finish().substr(0, 16);
}

}  // namespace residua
