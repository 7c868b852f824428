#include "server/jobs/job_spec.h"

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "core/base/sha256.h"
#include "core/base/status.h"
#include "rpc/text.h"
#include "rpc/transfer.h"

namespace residua {
namespace {

constexpr size_t kMaxLabelBytes = 256;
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
  if (spec.name().empty()) {
    spec.set_name(CheckLabel("", spec.shot()).ok() ? spec.shot() : "unnamed");
  }
  if (spec.user().empty()) spec.set_user("anonymous");
  RETURN_IF_ERROR(CheckLabel("a job's name", spec.name()));
  return CheckLabel("a user's name", spec.user());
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
