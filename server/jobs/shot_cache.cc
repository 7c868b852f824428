#include "server/jobs/shot_cache.h"

#include <algorithm>

#include "absl/cleanup/cleanup.h"
#include "core/base/status.h"
#include "rpc/job_files.h"

namespace residua {

absl::StatusOr<std::shared_ptr<const Shot>> ShotCache::Get(const std::string& job_id,
                                                           const v1::JobSpec& spec) {
  constexpr size_t kShotsKept = 4;
  {
    const std::lock_guard lock(mutex_);
    const auto kept =
        std::ranges::find(shots_, job_id, [](const auto& shot) { return shot.first; });
    if (kept != shots_.end()) {
      shots_.splice(shots_.begin(), shots_, kept);
      return kept->second;
    }
  }
  loads_.acquire();
  const absl::Cleanup release = [&] { loads_.release(); };
  const FileReader read =
      JobFileReader(spec.files(), [this](const std::string& blob) { return blobs_.Read(blob); });
  ASSIGN_OR_RETURN(auto shot, options_.load_shot(spec.shot(), read, spec.settings()));
  RETURN_IF_ERROR(About(spec.shot(), shot->CheckFrames()));
  const std::lock_guard lock(mutex_);
  shots_.emplace_front(job_id, shot);
  if (shots_.size() > kShotsKept) shots_.pop_back();
  return shot;
}

void ShotCache::Forget(const std::string& job_id) {
  const std::lock_guard lock(mutex_);
  shots_.remove_if([&](const auto& shot) { return shot.first == job_id; });
}

}  // namespace residua
