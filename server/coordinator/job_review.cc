// The part of the Coordinator that adds notices about a job's finished frames. They are stored with
// the job's next change of state. A restart reviews the frames again, so it loses none.
#include <algorithm>
#include <set>

#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/coordinator/coordinator.h"

namespace residua {

void AddNoticeTo(v1::Job& job, const std::string& notice) {
  constexpr int kMaxNotices = 200;
  constexpr size_t kMaxNoticeBytes = 2000;
  const std::string line = Printable(notice, kMaxNoticeBytes);
  if (job.notices_size() < kMaxNotices && std::ranges::count(job.notices(), line) == 0)
    job.add_notices(line);
}

void Coordinator::StartReview(const Job& job) {
  const std::shared_ptr<JobGraph> graph = job->graph;
  const std::shared_ptr<JobReview> review = job->review;
  const std::vector<int>& ready = graph->ready_frames();
  if (review->busy || review->taken == ready.size()) return;
  const auto fresh = std::span(ready).subspan(std::exchange(review->taken, ready.size()));
  const bool is_last = std::ssize(ready) == graph->rounds().back().frames_size();
  review->busy = true;
  Post(planners_, job,
       [this, job, graph, review, is_last, frames = std::vector(fresh.begin(), fresh.end()),
        generation = job->generation] {
         absl::Status status =
             Guarded([&] { return Review(job, graph->rounds().back(), frames, review->frames); });
         // A lost film must be made again. Nothing else that goes wrong here is worth the job.
         if (absl::IsDataLoss(status)) return status;
         if (!status.ok())
           options_.log.Warning("a job's frames were not reviewed: ", status.message());
         if (is_last) AddNotices(job, review->frames.Finish());
         const std::lock_guard lock(mutex_);
         review->busy = false;
         if (job->generation == generation) Advance(job);
         return absl::OkStatus();
       });
}

absl::Status Coordinator::Review(const Job& job, const v1::Plan& plan,
                                 const std::vector<int>& frames, FrameReview& review) {
  ASSIGN_OR_RETURN(const v1::JobSpec spec, JobRecords(store_).Spec(job->record.number));
  const auto shot = [&] { return shots_.Get(job->record.job.id(), spec); };
  const v1::ImageOptions& image = spec.output().image();
  const std::set<int> wanted(frames.begin(), frames.end());
  for (const v1::FramePlan& frame : plan.frames()) {
    // A frame with a parent's fingerprint is a residual, and not a picture.
    if (!wanted.contains(frame.frame()) || !frame.parent_fingerprint().empty()) continue;
    ASSIGN_OR_RETURN(const std::string film,
                     FilmRecords(store_).ReadNode(job->record.number, frame.node()));
    ASSIGN_OR_RETURN(
        const std::vector<std::string> notices,
        review.Add(frame.frame(), film, {image.exposure(), image.view().exposure()}, shot));
    AddNotices(job, notices);
  }
  return absl::OkStatus();
}

void Coordinator::AddNotices(const Job& job, const std::vector<std::string>& notices) {
  const std::lock_guard lock(mutex_);
  for (const std::string& notice : notices) AddNoticeTo(job->record.job, notice);
}

}  // namespace residua
