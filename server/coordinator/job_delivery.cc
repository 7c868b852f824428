// The part of the Coordinator that has workers make image files, for the output root and for
// clients.
#include <limits>
#include <utility>

#include "core/base/status.h"
#include "rpc/transfer.h"
#include "server/coordinator/coordinator.h"
#include "server/output_root.h"

namespace residua {

void Coordinator::QueueFiles(const Job& job) {
  if (!job->delivery) return;
  JobDelivery& delivery = *job->delivery;
  const auto& ready = job->graph->ready_frames();
  for (const v1::FramePlan* frame :
       std::span(ready).subspan(std::exchange(delivery.queued, ready.size()))) {
    if (delivery.done.contains(frame->frame())) continue;
    ChoreTicket ticket{.cpu_seconds = 4 * kGuessedSecondsPerValue * delivery.values_per_frame};
    v1::EncodeChore& encode = *ticket.chore.mutable_encode();
    encode.set_job_id(job->record.job.id());
    *encode.mutable_frame() = *frame;
    *encode.mutable_image() = delivery.image;
    AddChore(*job->scheduled, 0, std::move(ticket));
  }
}

absl::Status Coordinator::Deliver(const Job& job, int frame, const HeldFile& file) {
  FarmRecords records(store_);
  const std::string path = job->delivery->pattern.PathOf(frame);
  ASSIGN_OR_RETURN(const std::optional<PathClaim> claim, records.ClaimOn(path));
  if (!claim || claim->job_id != job->record.job.id()) {
    return absl::AlreadyExistsError(path +
                                    " has been given to a later job. Submit this one again.");
  }
  RETURN_IF_ERROR(OutputRoot(options_.output_root)
                      .Write(path, file.sha256(), job->delivery->overwrite,
                             [&](auto use) { return file.Send(use); }));
  RETURN_IF_ERROR(records.MarkDelivered(job->record.number, path));

  const std::lock_guard lock(mutex_);
  job->trouble.clear();
  const bool is_new = job->delivery->done.insert(frame).second;
  if (is_new && job->delivery->done.size() == job->record.job.progress().frame_count()) {
    Note(job->record, "all its frames are delivered to " + job->delivery->pattern.text());
  }
  if (job->scheduled != nullptr) Advance(job);
  return absl::OkStatus();
}

// An errand is scheduled as a job of one chore. It never queues: a client is waiting, and a busy
// worker's task may last for many seconds.
std::shared_ptr<const HeldFile> Coordinator::EncodeOnIdleWorker(const JobRecord& job,
                                                                v1::EncodeChore chore) {
  const std::string id = "e" + RandomId().substr(0, 11);
  const double values = 3.0 * job.job.width() * job.job.height();
  ChoreTicket ticket{.cpu_seconds = 4 * kGuessedSecondsPerValue * values};
  *ticket.chore.mutable_encode() = std::move(chore);

  std::unique_lock lock(mutex_);
  ScheduledJob& errand = scheduler_.AddJob(
      {.id = id,
       .number = job.number,
       .user = id,
       .priority = std::numeric_limits<int>::max(),
       .required_tags = {job.job.required_tags().begin(), job.job.required_tags().end()},
       .memory_bytes = job.job.memory_bytes()});
  AddChore(errand, 0, std::move(ticket));
  scheduler_.SetRunnable(errand, true);
  scheduler_.Dispatch();
  while (!errand.leases.empty() && !stopping_) errand_done_.wait_for(lock, Seconds(0.2));
  scheduler_.RemoveJob(id);
  const auto done = errands_.extract(id);
  return done ? done.mapped() : nullptr;
}

}  // namespace residua
