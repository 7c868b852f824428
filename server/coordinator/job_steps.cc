// The part of the Coordinator that takes a job from one step to the next.
#include <utility>

#include "core/base/status.h"
#include "core/diagnosis/causes.h"
#include "rpc/guarded.h"
#include "rpc/text.h"
#include "server/coordinator/coordinator.h"

namespace residua {

void Coordinator::Install(const Job& job, LoadedGraph loaded) {
  scheduler_.ReplaceTasks(*job->scheduled, loaded.graph->TakeTasks());
  job->graph = std::move(loaded.graph);
  job->review = std::make_shared<JobReview>();
  ++job->generation;
  job->progress.SetRounds(job->graph->rounds(), job->record.job);
  job->record.job.mutable_cost()->set_cpu_seconds(loaded.cpu_seconds);
  job->record.job.mutable_cost()->set_rays(loaded.rays);
  Advance(job);
  scheduler_.Dispatch();
}

void Coordinator::Advance(const Job& job) {
  if (job->ending) return;
  const std::shared_ptr<JobGraph> graph = job->graph;
  const uint64_t generation = job->generation;
  for (GraphStep& step : graph->TakeSteps()) {
    // Merges go before sums, since they deliver frames and let films be freed.
    const bool can_wait = step.kind == GraphStep::Kind::kSum;
    const auto run = [this, job, graph, generation, step = std::move(step)] {
      RETURN_IF_ERROR(GraphWork(options_, store_, job->record.number).Run(step));
      const std::lock_guard lock(mutex_);
      if (job->generation != generation) return absl::OkStatus();
      const size_t ready = graph->ready_frames().size();
      graph->StepDone(step);
      if (graph->ready_frames().size() > ready) job->changed.notify_all();
      Advance(job);
      return absl::OkStatus();
    };
    Post(mergers_, job, run, can_wait);
  }
  if (const std::vector<uint32_t> passes = graph->TakeUnblocked(); !passes.empty()) {
    for (const uint32_t pass : passes) job->scheduled->tasks.Unblock(pass);
    scheduler_.Dispatch();
  }
  StartReview(job);
  if (!graph->done() || job->review->busy) return;
  if (graph->planned()) return End(job, v1::JOB_STATE_SUCCEEDED, "");
  Post(planners_, job,
       [this, job, graph, generation] { return PlanRound(job, *graph, generation); });
}

void Coordinator::End(const Job& job, v1::JobState state, const std::string& error) {
  if (std::exchange(job->ending, true)) return;
  ++job->generation;
  Post(mergers_, job, [this, job, state, error] {
    const std::lock_guard control(control_);
    return SetState(job, state, Printable(error, 2000));
  });
}

void Coordinator::Repair(const Job& job, const absl::Status& loss) {
  constexpr int kMaxRepairs = 100;
  if (job->ending) return;
  if (++job->repairs > kMaxRepairs) {
    return End(job, v1::JOB_STATE_FAILED, std::string(loss.message()));
  }
  options_.log.Warning("job ", job->record.job.id(), " makes a film again: ", loss.message());
  scheduler_.ReplaceTasks(*job->scheduled, {});
  Post(planners_, job,
       [this, job, generation = ++job->generation] { return Reload(job, generation); });
}

void Coordinator::Post(WorkPool& pool, const Job& job, const std::function<absl::Status()>& work,
                       bool can_wait) {
  const int64_t priority = int64_t{2} * job->record.job.priority() - (can_wait ? 1 : 0);
  pool.Post(priority, [this, &pool, job, work, generation = job->generation] {
    std::unique_lock lock(mutex_);
    if (job->generation != generation) return;
    lock.unlock();
    const absl::Status status = Guarded(work);
    if (status.ok()) return;

    lock.lock();
    if (job->generation != generation) return;
    if (IsDiskFault(status)) {
      after_disk_trouble_.emplace_back([this, &pool, job, work, generation] {
        if (job->generation == generation) Post(pool, job, work);
      });
    } else if (absl::IsDataLoss(status)) {
      Repair(job, status);
    } else {
      End(job, v1::JOB_STATE_FAILED, std::string(status.message()));
    }
  });
}

absl::Status Coordinator::PlanRound(const Job& job, const JobGraph& graph, uint64_t generation) {
  ASSIGN_OR_RETURN(const v1::JobSpec spec, JobRecords(store_).Spec(job->record.number));
  ASSIGN_OR_RETURN(const auto shot, shots_.Get(job->record.job.id(), spec));
  if (graph.rounds().empty()) {
    if (const std::optional<std::string> notice = GlassNotice(*shot)) AddNotices(job, {*notice});
  }
  RETURN_IF_ERROR(GraphWork(options_, store_, job->record.number).Plan(*shot, graph.rounds()));
  return Reload(job, generation);
}

absl::Status Coordinator::Reload(const Job& job, uint64_t generation) {
  ASSIGN_OR_RETURN(LoadedGraph loaded,
                   GraphWork(options_, store_, job->record.number).Load(job->record.job.dry_run()));
  if (loaded.graph->planned()) shots_.Forget(job->record.job.id());
  const std::lock_guard lock(mutex_);
  if (job->generation == generation) Install(job, std::move(loaded));
  return absl::OkStatus();
}

}  // namespace residua
