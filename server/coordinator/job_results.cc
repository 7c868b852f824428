// The part of the Coordinator that acts on workers' outcomes.
#include <algorithm>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/coordinator/coordinator.h"

namespace residua {

void AddNoticeTo(v1::Job& job, const std::string& notice) {
  constexpr int kMaxNotices = 200;
  constexpr size_t kMaxNoticeBytes = 2000;
  const std::string line = Printable(notice, kMaxNoticeBytes);
  if (job.notices_size() < kMaxNotices && std::ranges::count(job.notices(), line) == 0) {
    job.add_notices(line);
  }
}

std::optional<Arrival> Coordinator::Expect(const v1::TaskOutcome& outcome) {
  const std::optional<HeldTask> held = scheduler_.Find(outcome.task());
  if (!held) return std::nullopt;
  const QueuedPass& pass = *held->job->tasks.Unfinished(held->task);
  Arrival arrival{&outcome, held->job->number, ShapeOf(*pass.pass), pass.ticket};
  const Job job = Find(held->job->id);
  if (!job || !pass.ticket) return arrival;
  if (!job->chores_arriving.insert(held->task.pass).second) return std::nullopt;
  if (pass.ticket->chore.has_plan()) arrival.earlier = job->graph->rounds();
  for (const v1::Pass& sum : pass.ticket->chore.combine().sums()) {
    arrival.rounds_of_sums.push_back(job->graph->RoundOf(sum.id()));
  }
  return arrival;
}

void Coordinator::Conclude(WorkerRecord& worker, Arrival& arrival, bool taken_in) {
  const v1::TaskOutcome& outcome = *arrival.outcome;
  const Job job = Find(outcome.task().job_id());
  if (job) job->chores_arriving.erase(outcome.task().pass());
  // Another worker may have delivered it meanwhile.
  const std::optional<HeldTask> held = scheduler_.Find(outcome.task());
  if (!held || !taken_in) return;
  const std::string error(arrival.verdict.message());
  if (!job) {
    errands_[held->job->id] = arrival.file;
    if (arrival.file) scheduler_.Complete(worker, *held, outcome.cpu_seconds());
    scheduler_.SetRunnable(*held->job, false);
    errand_done_.notify_all();
  } else if (arrival.verdict.ok()) {
    TaskDone(job, worker, *held, arrival);
  } else if (arrival.loss) {
    Repair(job, arrival.verdict);
  } else if (arrival.hopeless) {
    End(job, v1::JOB_STATE_FAILED, error);
    UpdateRunnable(*job);
  } else {
    scheduler_.Fail(worker, *held, error, outcome.out_of_memory());
    scheduler_.Dispatch();
  }
}

void Coordinator::TaskDone(const Job& job, WorkerRecord& worker, const HeldTask& held,
                           Arrival& arrival) {
  const v1::TaskOutcome& outcome = *arrival.outcome;
  const QueuedPass pass = *held.job->tasks.Unfinished(held.task);
  const bool was_in_doubt = held.job->in_doubt();
  const size_t ready = job->graph->ready_frames().size();
  scheduler_.Complete(worker, held, outcome.cpu_seconds());
  v1::JobCost& cost = *job->record.job.mutable_cost();
  if (arrival.ticket) {
    cost.set_chore_cpu_seconds(cost.chore_cpu_seconds() + outcome.cpu_seconds());
    ChoreDone(job, worker, arrival);
  } else {
    film_bytes_ += arrival.film_bytes;
    cost.set_cpu_seconds(cost.cpu_seconds() + outcome.cpu_seconds());
    cost.set_rays(cost.rays() + outcome.rays());
    job->progress.Traced(pass, outcome.cpu_seconds(), options_.clock.steady());
    job->graph->TaskTraced(held.task.pass);
  }
  if (job->graph->ready_frames().size() > ready) job->changed.notify_all();
  Advance(job);
  if (was_in_doubt && !held.job->in_doubt()) scheduler_.Dispatch();
}

void Coordinator::ChoreDone(const Job& job, const WorkerRecord& worker, Arrival& arrival) {
  const v1::TaskOutcome& outcome = *arrival.outcome;
  const v1::Chore& chore = arrival.ticket->chore;
  const auto merged = [&](double values) {
    job->progress.Merged(values, outcome.cpu_seconds(), worker.facts.threads(),
                         options_.clock.steady());
  };
  for (const std::string& notice : outcome.notices()) AddNoticeTo(job->record.job, notice);
  if (chore.has_plan()) {
    Note(job->record,
         absl::StrFormat("round %d is planned, in %.2f s of CPU time: %d passes and %d merges",
                         arrival.earlier.size() + 1, outcome.cpu_seconds(),
                         arrival.plan->passes_size(), arrival.plan->merges_size()),
         v1::EVENT_LEVEL_INFO, worker.facts.name());
    job->progress.Planned(outcome.cpu_seconds(), worker.facts.threads());
    AddRound(job, std::move(arrival.plan));
  } else if (chore.has_combine()) {
    merged(job->graph->ValuesOf(chore.combine()));
    job->graph->Combined(chore.combine());
    for (const v1::NodeBrightness& node : outcome.brightness()) {
      if (node.pixels() == 0 || std::ranges::count(chore.combine().measured(), node.node()) == 0) {
        continue;
      }
      const std::vector<int64_t> counts(node.counts().begin(), node.counts().end());
      for (const v1::FramePlan* frame : job->graph->FramesOf(node.node())) {
        job->review->measured.emplace_back(frame->frame(),
                                           Brightness(node.pixels(), counts, job->exposure));
      }
    }
  } else if (chore.has_sketch()) {
    auto& sketches = *job->record.job.mutable_sketches();
    sketches.Add(arrival.ticket->pass.state().frame());
    std::ranges::sort(sketches);
  } else {
    merged(job->delivery->values_per_frame);
    Post(porters_, job, [this, job, frame = chore.encode().frame().frame(), file = arrival.file] {
      return Deliver(job, frame, *file);
    });
  }
}

// Notices are stored with the job's next change of state. A restart has the frames measured again,
// so it loses none.
void Coordinator::StartReview(const Job& job) {
  const std::shared_ptr<JobReview> review = job->review;
  const bool is_last = job->graph->done();
  if (review->busy || review->finished || (review->measured.empty() && !is_last)) return;
  review->busy = true;
  Post(porters_, job,
       [this, job, review, is_last, frames = std::exchange(review->measured, {}),
        generation = job->generation] {
         std::vector<std::string> notices;
         // Nothing that goes wrong here is worth the job.
         if (const absl::Status status =
                 Guarded([&] { return Review(job, frames, review->frames, notices); });
             !status.ok()) {
           options_.log.Warning("a job's frames were not reviewed: ", status.message());
         }
         if (is_last) std::ranges::move(review->frames.Finish(), std::back_inserter(notices));
         const std::lock_guard lock(mutex_);
         for (const std::string& notice : notices) AddNoticeTo(job->record.job, notice);
         review->busy = false;
         review->finished = is_last;
         if (job->generation == generation) Advance(job);
         return absl::OkStatus();
       });
}

absl::Status Coordinator::Review(const Job& job, std::span<const std::pair<int, Brightness>> frames,
                                 FrameReview& review, std::vector<std::string>& notices) {
  const auto shot = [&]() -> absl::StatusOr<std::shared_ptr<const Shot>> {
    ASSIGN_OR_RETURN(const v1::JobSpec spec, JobRecords(store_).Spec(job->record.number));
    return shots_.Get(job->record.job.id(), spec);
  };
  for (const auto& [frame, brightness] : frames) {
    ASSIGN_OR_RETURN(const std::vector<std::string> more, review.Add(frame, brightness, shot));
    notices.insert(notices.end(), more.begin(), more.end());
  }
  return absl::OkStatus();
}

}  // namespace residua
