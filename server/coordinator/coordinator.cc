#include "server/coordinator/coordinator.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/base/status.h"
#include "server/jobs/job_spec.h"

namespace residua {
namespace {

constexpr Seconds kWorkersTakeToConnect{2};

int PoolThreads(const ServerOptions& options) {
  return options.threads > 0 ? options.threads
                             : std::max(2U, std::thread::hardware_concurrency() / 4);
}

void MarkState(v1::Job& job, v1::JobState state, const std::string& error, Seconds now) {
  job.set_state(state);
  job.set_error(error);
  if (IsFinished(state)) SetTimestamp(now, *job.mutable_finish_time());
  if (state == v1::JOB_STATE_SUCCEEDED) job.mutable_progress()->set_fraction(1);
}

}  // namespace

void SetTimestamp(Seconds since_epoch, google::protobuf::Timestamp& timestamp) {
  const double whole = std::floor(since_epoch.count());
  timestamp.set_seconds(whole);
  timestamp.set_nanos(static_cast<int>((since_epoch.count() - whole) * 1e3) * 1'000'000);
}

Coordinator::Coordinator(const ServerOptions& options, Store& store)
    : options_(options),
      store_(store),
      shots_(options, store.blobs()),
      scheduler_(options, {.job_started = [this](const std::string& id) { Started(Find(id)); },
                           .job_failed =
                               [this](const std::string& id, const std::string& error) {
                                 End(Find(id), v1::JOB_STATE_FAILED, error);
                               }}),
      planners_(PoolThreads(options)),
      mergers_(PoolThreads(options)) {}

Coordinator::~Coordinator() {
  planners_.Stop();
  mergers_.Stop();
}

void Coordinator::Stop() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  for (const auto& [id, job] : jobs_) job->changed.notify_all();
  for (const auto& [id, worker] : scheduler_.roster().workers()) {
    if (worker.parked != nullptr) worker.wake();
  }
}

void Coordinator::Tick() {
  const std::string trouble = store_.disk().Trouble();
  const std::lock_guard lock(mutex_);
  if (trouble.empty() != disk_trouble_.empty()) {
    trouble.empty() ? options_.log.Info("the disk takes writes again")
                    : options_.log.Error("work is paused: ", trouble);
  }
  disk_trouble_ = trouble;
  if (trouble.empty()) {
    for (const auto& resume : std::exchange(after_disk_trouble_, {})) resume();
  }
  if (scheduler_.roster().live() > 0) worker_seen_ = options_.clock.steady();
  scheduler_.Hold(!trouble.empty());
  scheduler_.Tick();
}

absl::Status Coordinator::Activate(JobRecord record) {
  const absl::StatusOr<v1::JobSpec> spec = JobRecords(store_).Spec(record.number);
  absl::StatusOr<LoadedGraph> loaded =
      spec.ok() ? GraphWork(options_, store_, record.number).Load(spec->dry_run()) : spec.status();
  if (!loaded.ok()) {
    options_.log.Error("job ", record.job.id(), " cannot carry on: ", loaded.status().message());
    MarkState(record.job, v1::JOB_STATE_FAILED, std::string(loaded.status().message()),
              options_.clock.since_epoch());
    return JobRecords(store_).Update(record);
  }
  const auto job = std::make_shared<ActiveJob>();
  job->record = std::move(record);
  const v1::Job& facts = job->record.job;
  const std::string scene_key = SceneKey(*spec);

  const std::lock_guard lock(mutex_);
  jobs_[facts.id()] = job;
  job->scheduled = &scheduler_.AddJob({.id = facts.id(),
                                       .number = job->record.number,
                                       .user = facts.user(),
                                       .priority = facts.priority(),
                                       .scene_key = scene_key,
                                       .needs_denoiser = NeedsDenoiser(*spec)});
  scheduler_.SetRunnable(*job->scheduled, facts.state() != v1::JOB_STATE_PAUSED);
  Install(job, *std::move(loaded));
  return absl::OkStatus();
}

absl::Status Coordinator::SetState(const Job& job, v1::JobState state, const std::string& error) {
  std::unique_lock lock(mutex_);
  if (job->scheduled == nullptr) return absl::OkStatus();
  JobRecord record{job->record.number, Describe(*job)};
  lock.unlock();

  record.job.clear_waiting_for();
  record.job.mutable_progress()->clear_seconds_left();
  record.job.mutable_progress()->clear_tasks_running();
  MarkState(record.job, state, error, options_.clock.since_epoch());
  RETURN_IF_ERROR(JobRecords(store_).Update(record));
  options_.log.Info("job ", record.job.id(), " is ", v1::JobState_Name(state).substr(10),
                    error.empty() ? "" : ": ", error);
  if (IsFinished(state)) {
    Retire(job);
    return absl::OkStatus();
  }

  lock.lock();
  job->record.job.set_state(state);
  job->progress.Restart(options_.clock.steady());
  job->changed.notify_all();
  scheduler_.SetRunnable(*job->scheduled, state != v1::JOB_STATE_PAUSED && !job->ending);
  scheduler_.Dispatch();
  return absl::OkStatus();
}

void Coordinator::Retire(const Job& job) {
  const std::string& id = job->record.job.id();
  shots_.Forget(id);
  const std::lock_guard lock(mutex_);
  scheduler_.RemoveJob(id);
  job->scheduled = nullptr;
  ++job->generation;
  job->changed.notify_all();
  jobs_.erase(id);
}

Coordinator::Job Coordinator::Find(const std::string& id) const {
  const auto found = jobs_.find(id);
  return found == jobs_.end() ? nullptr : found->second;
}

v1::Job Coordinator::Describe(ActiveJob& job) {
  v1::Job described = job.record.job;
  job.progress.Report(job.scheduled->tasks, options_.clock.steady(), described);
  v1::JobProgress& progress = *described.mutable_progress();
  progress.set_frames_ready(job.graph->ready_frames().size());
  progress.set_tasks_running(job.scheduled->leases.size());
  if (!disk_trouble_.empty()) {
    described.set_waiting_for(disk_trouble_);
  } else if (job.scheduled->runnable && job.scheduled->tasks.unfinished() > 0 &&
             scheduler_.roster().live() == 0 &&
             options_.clock.steady() - worker_seen_ > kWorkersTakeToConnect) {
    described.set_waiting_for("no worker is connected. Start one with residua-worker");
  } else if (job.scheduled->runnable && job.scheduled->needs_denoiser &&
             scheduler_.roster().live() > 0 && !scheduler_.roster().AnyCanDo(*job.scheduled)) {
    described.set_waiting_for(
        "no worker has Open Image Denoise. Run scripts/install denoise on one and restart it, or "
        "submit with --no-denoise");
  }
  if (!job.scheduled->runnable || !described.waiting_for().empty()) progress.clear_seconds_left();
  return described;
}

void Coordinator::TaskDone(WorkerRecord& worker, HeldTask held, const v1::TaskOutcome& outcome,
                           size_t film_bytes) {
  film_bytes_ += film_bytes;
  const Job job = Find(held.job->id);
  v1::JobCost& cost = *job->record.job.mutable_cost();
  cost.set_cpu_seconds(cost.cpu_seconds() + outcome.cpu_seconds());
  cost.set_rays(cost.rays() + outcome.rays());
  job->progress.TaskDone(held.job->tasks.Unfinished(held.task)->rays_per_task(),
                         options_.clock.steady());
  if (scheduler_.Complete(worker, held, outcome.cpu_seconds())) {
    job->graph->PassTraced(held.task.pass);
    Advance(job);
  }
}

void Coordinator::Started(const Job& job) {
  job->progress.Restart(options_.clock.steady());
  v1::Job& facts = job->record.job;
  if (facts.state() != v1::JOB_STATE_QUEUED) return;
  facts.set_state(v1::JOB_STATE_RUNNING);
  if (!facts.has_start_time()) {
    SetTimestamp(options_.clock.since_epoch(), *facts.mutable_start_time());
  }
  // The one change that memory shows first: if it is lost, the next task makes it again.
  mergers_.Post(std::numeric_limits<int64_t>::max(), [this, job] {
    const std::lock_guard control(control_);
    std::unique_lock lock(mutex_);
    if (job->record.job.state() != v1::JOB_STATE_RUNNING) return;
    lock.unlock();
    SetState(job, v1::JOB_STATE_RUNNING).IgnoreError();
  });
}

}  // namespace residua
