#include "server/coordinator/coordinator.h"

#include <algorithm>
#include <limits>
#include <random>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/base/status.h"
#include "server/jobs/job_spec.h"
#include "server/webhook.h"

namespace residua {
namespace {

constexpr Seconds kWorkersTakeToConnect{2};

WorkLeft WorkLeftOf(const ActiveJob& job) {
  WorkLeft left = job.graph->left();
  if (job.delivery && job.graph->planned()) {
    const size_t files = job.record.job.progress().frame_count() - job.delivery->done.size();
    left.values += job.delivery->values_per_frame * files;
  }
  return left;
}

}  // namespace

int PoolThreads(const ServerOptions& options) {
  return options.threads > 0 ? options.threads
                             : std::max(2U, std::thread::hardware_concurrency() / 4);
}

Coordinator::Coordinator(const ServerOptions& options, Store& store)
    : options_(options),
      store_(store),
      shots_(options, store.blobs()),
      journal_(options, store),
      scheduler_(options, {.job_started =
                               [this](const std::string& id) {
                                 if (const Job job = Find(id)) Started(job);
                               },
                           .job_failed =
                               [this](const std::string& id, const std::string& error) {
                                 if (const Job job = Find(id))
                                   End(job, v1::JOB_STATE_FAILED, error);
                               },
                           .noted =
                               [this](const ScheduledJob& job, v1::EventLevel level,
                                      const std::string& worker, const std::string& message) {
                                 journal_.Note(job.number, job.id, level, message, worker);
                               }}),
      next_chore_(std::random_device()()),
      clerks_(PoolThreads(options)),
      porters_(PoolThreads(options)) {}

Coordinator::~Coordinator() {
  clerks_.Stop();
  porters_.Stop();
  journal_.Flush();
}

void Coordinator::Stop() {
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  errand_done_.notify_all();
  for (const auto& [id, job] : jobs_) job->changed.notify_all();
  for (const auto& [id, worker] : scheduler_.roster().workers()) {
    if (worker.parked != nullptr) worker.wake();
  }
}

void Coordinator::Tick() {
  const std::string trouble = store_.disk().Trouble();
  std::vector<std::function<void()>> tried;  // What they hold is let go after the lock.
  const std::lock_guard lock(mutex_);
  if (trouble.empty() != disk_trouble_.empty()) {
    trouble.empty() ? options_.log.Info("the store takes writes again")
                    : options_.log.Error("work is paused: ", trouble);
  }
  disk_trouble_ = trouble;
  const Seconds now = options_.clock.steady();
  while (trouble.empty() && !to_try_again_.empty() && to_try_again_.begin()->first <= now) {
    tried.emplace_back(std::move(to_try_again_.extract(to_try_again_.begin()).mapped()))();
  }
  if (scheduler_.roster().live() > 0) worker_seen_ = now;
  scheduler_.Hold(!trouble.empty());
  scheduler_.Tick();
}

// Before anyone else can see the job.
absl::StatusOr<Coordinator::LoadedGraph> Coordinator::Prepare(ActiveJob& job, v1::JobSpec& spec) {
  JobRecords records(store_);
  const int64_t number = job.record.number;
  ASSIGN_OR_RETURN(spec, records.Spec(number));
  const v1::ImageOptions& image = spec.output().image();
  job.exposure = {image.exposure(), image.view().exposure()};

  ASSIGN_OR_RETURN(const std::vector<int> sketched, FarmRecords(store_).SketchedFrames(number));
  job.record.job.mutable_sketches()->Assign(sketched.begin(), sketched.end());
  if (options_.sketches && !spec.dry_run() && sketched.empty()) job.to_sketch = spec.settings();

  for (const std::string& id : spec.after()) {
    // One that is gone had succeeded, or this job has failed for it and been retried.
    const absl::StatusOr<JobRecord> earlier = records.Find(id);
    if (absl::IsNotFound(earlier.status())) continue;
    RETURN_IF_ERROR(earlier.status());
    if (earlier->job.state() != v1::JOB_STATE_SUCCEEDED) job.awaited_jobs.insert(id);
  }
  if (!spec.delivery().pattern().empty()) {
    JobDelivery& delivery = job.delivery.emplace();
    ASSIGN_OR_RETURN(delivery.pattern, OutputPattern::Parse(spec.delivery().pattern()));
    ASSIGN_OR_RETURN(delivery.done, FarmRecords(store_).DeliveredFrames(number));
    delivery.overwrite = spec.delivery().overwrite();
    delivery.image = image;
    delivery.image.clear_view();
    delivery.image.set_format(delivery.pattern.format());
    delivery.values_per_frame = 3.0 * spec.settings().width() * spec.settings().height();
  }
  return Load(job.record, spec.dry_run());
}

absl::Status Coordinator::Activate(JobRecord record) {
  const auto job = std::make_shared<ActiveJob>();
  job->record = std::move(record);
  v1::JobSpec spec;
  const absl::StatusOr<LoadedGraph> loaded = Prepare(*job, spec);
  if (!loaded.ok()) {
    return Record(job->record, v1::JOB_STATE_FAILED, std::string(loaded.status().message()));
  }
  const v1::Job& facts = job->record.job;
  const std::string scene_key = SceneKey(spec);

  const std::lock_guard lock(mutex_);
  jobs_[facts.id()] = job;
  job->scheduled = &scheduler_.AddJob(
      {.id = facts.id(),
       .number = job->record.number,
       .user = facts.user(),
       .priority = facts.priority(),
       .scene_key = scene_key,
       .needs_denoiser = NeedsDenoiser(spec),
       .required_tags = {facts.required_tags().begin(), facts.required_tags().end()},
       .memory_bytes = facts.memory_bytes()});
  UpdateRunnable(*job);
  Install(job, *loaded);
  return absl::OkStatus();
}

absl::Status Coordinator::Record(JobRecord& record, v1::JobState state, const std::string& error) {
  v1::Job& job = record.job;
  job.set_state(state);
  job.set_error(error);
  job.clear_waiting_for();
  job.mutable_progress()->clear_seconds_left();
  job.mutable_progress()->clear_tasks_running();
  if (IsFinished(state)) SetTimestamp(options_.clock.since_epoch(), *job.mutable_finish_time());
  if (state == v1::JOB_STATE_SUCCEEDED) job.mutable_progress()->set_fraction(1);
  const bool announced = IsFinished(state) && !options_.webhook.url.empty();
  RETURN_IF_ERROR(JobRecords(store_).Update(record, announced ? AnnouncementOf(job) : ""));

  const std::string word = v1::JobState_Name(state).substr(10);
  if (error.empty()) {
    options_.log.Info("job ", job.id(), " is ", word);
    Note(record, absl::AsciiStrToLower(word));
  } else {
    Note(record, "failed: " + error, v1::EVENT_LEVEL_ERROR);
  }
  if (IsFinished(state)) journal_.Flush();
  return absl::OkStatus();
}

absl::Status Coordinator::SetState(const Job& job, v1::JobState state, const std::string& error) {
  std::unique_lock lock(mutex_);
  if (job->scheduled == nullptr) return absl::OkStatus();
  JobRecord record{job->record.number, Describe(*job)};
  lock.unlock();

  RETURN_IF_ERROR(Record(record, state, error));
  if (IsFinished(state)) {
    if (state == v1::JOB_STATE_SUCCEEDED) SettleWaiting(record.job.id(), /*succeeded=*/true);
    Retire(job);
    return absl::OkStatus();
  }

  lock.lock();
  job->record.job.set_state(state);
  job->progress.Restart(options_.clock.steady());
  job->changed.notify_all();
  UpdateRunnable(*job);
  scheduler_.Dispatch();
  return absl::OkStatus();
}

absl::Status Coordinator::SetNeeds(const Job& job, const v1::Job& changed) {
  const auto change = [&](v1::Job& facts) {
    facts.set_priority(changed.priority());
    *facts.mutable_required_tags() = changed.required_tags();
    facts.set_memory_bytes(changed.memory_bytes());
  };
  std::unique_lock lock(mutex_);
  JobRecord record = job->record;
  lock.unlock();
  change(record.job);
  RETURN_IF_ERROR(JobRecords(store_).Update(record));

  lock.lock();
  change(job->record.job);
  scheduler_.SetNeeds(*job->scheduled, changed.priority(),
                      {changed.required_tags().begin(), changed.required_tags().end()},
                      changed.memory_bytes());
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

void Coordinator::SettleWaiting(const std::string& id, bool succeeded) {
  const std::lock_guard lock(mutex_);
  for (const auto& [waiting_id, job] : jobs_) {
    if (job->awaited_jobs.erase(id) == 0) continue;
    if (succeeded) {
      Note(job->record, "job " + id + ", which it waited for, has succeeded");
    } else {
      End(job, v1::JOB_STATE_FAILED,
          "job " + id + ", which it waited for, was deleted. Retry it to run it all the same.");
    }
    UpdateRunnable(*job);
  }
  scheduler_.Dispatch();
}

void Coordinator::UpdateRunnable(ActiveJob& job) {
  scheduler_.SetRunnable(*job.scheduled, job.record.job.state() != v1::JOB_STATE_PAUSED &&
                                             !job.ending && job.awaited_jobs.empty());
}

Coordinator::Job Coordinator::Find(const std::string& id) const {
  const auto found = jobs_.find(id);
  return found == jobs_.end() ? nullptr : found->second;
}

std::string Coordinator::WaitingFor(const ActiveJob& job) {
  if (!disk_trouble_.empty()) return disk_trouble_;
  if (!job.trouble.empty()) return job.trouble;
  for (const std::string& id : job.awaited_jobs) {
    if (!Find(id)) return "job " + id + " must succeed first, and it has stopped. Retry it";
  }
  if (!job.awaited_jobs.empty()) return "job " + *job.awaited_jobs.begin() + " must succeed first";
  const ScheduledJob& scheduled = *job.scheduled;
  if (!scheduled.runnable || scheduled.tasks.unfinished() == 0) return "";
  if (scheduled.on_probation()) {
    return absl::StrCat(scheduled.deaths, " workers have died on it, last ", scheduled.last_death,
                        ". It runs one task at a time until one of theirs is done");
  }
  const bool may_be_connecting = scheduler_.roster().live() == 0 &&
                                 options_.clock.steady() - worker_seen_ <= kWorkersTakeToConnect;
  if (may_be_connecting || !scheduled.leases.empty()) return "";
  return scheduler_.roster().WhyNobodyRuns(scheduled);
}

v1::Job Coordinator::Describe(ActiveJob& job) {
  v1::Job described = job.record.job;
  job.progress.Report(WorkLeftOf(job), options_.clock.steady(), described);
  v1::JobProgress& progress = *described.mutable_progress();
  progress.set_frames_ready(job.graph->ready_frames().size());
  progress.set_tasks_running(job.scheduled->leases.size());
  if (job.delivery) progress.set_frames_delivered(job.delivery->done.size());
  described.set_waiting_for(WaitingFor(job));
  if (!job.scheduled->runnable || !described.waiting_for().empty()) progress.clear_seconds_left();
  return described;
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
  clerks_.Post(std::numeric_limits<int64_t>::max(), [this, job] {
    const std::lock_guard control(control_);
    std::unique_lock lock(mutex_);
    if (job->record.job.state() != v1::JOB_STATE_RUNNING) return;
    lock.unlock();
    SetState(job, v1::JOB_STATE_RUNNING).IgnoreError();
  });
}

}  // namespace residua
