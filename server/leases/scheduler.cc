#include "server/leases/scheduler.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace residua {
namespace {

bool Contains(const std::vector<HeldTask>& tasks, const HeldTask& held) {
  return std::ranges::find(tasks, held) != tasks.end();
}

bool Holds(const WorkerRecord& worker, const HeldTask& held) {
  return Contains(worker.to_trace, held) || Contains(worker.traced, held);
}

std::vector<HeldTask> AllHeldBy(const WorkerRecord& worker) {
  std::vector<HeldTask> all = worker.to_trace;
  all.insert(all.end(), worker.traced.begin(), worker.traced.end());
  return all;
}

}  // namespace

ScheduledJob& Scheduler::AddJob(ScheduledJob job) {
  const std::string id = job.id;
  return jobs_.emplace(id, std::move(job)).first->second;
}

void Scheduler::RemoveJob(const std::string& id) {
  SetRunnable(jobs_.at(id), false);
  jobs_.erase(id);
}

void Scheduler::SetRunnable(ScheduledJob& job, bool runnable) {
  if (std::exchange(job.runnable, runnable) == runnable) return;
  if (runnable) {
    shares_.Add(job);
  } else {
    shares_.Remove(job);
    RevokeAll(job);
  }
}

void Scheduler::SetNeeds(ScheduledJob& job, int priority, std::vector<std::string> tags,
                         uint64_t memory) {
  if (priority != job.priority) {
    if (job.runnable) shares_.Remove(job);
    job.priority = priority;
    if (job.runnable) shares_.Add(job);
  }
  job.required_tags = std::move(tags);
  job.memory_bytes = memory;
  for (const auto& [task, lease] : std::map(job.leases)) {
    for (WorkerRecord* holder : lease.holders) {
      if (!holder->CanDo(job)) GiveBack(*holder, {&job, task});
    }
  }
}

void Scheduler::ReplaceTasks(ScheduledJob& job, TaskQueue tasks) {
  RevokeAll(job);
  job.retries.clear();
  job.setbacks.clear();
  job.Acquit();
  job.tasks = std::move(tasks);
}

std::optional<HeldTask> Scheduler::Find(const v1::TaskId& id) {
  const auto job = jobs_.find(id.job_id());
  const TaskIndex task{id.pass(), id.index()};
  if (job == jobs_.end() || job->second.tasks.Unfinished(task) == nullptr) return std::nullopt;
  return HeldTask{&job->second, task};
}

void Scheduler::Complete(WorkerRecord& worker, HeldTask held, double cpu_seconds) {
  auto& [job, task] = held;
  double charged = 0;
  if (const auto lease = job->leases.find(task); lease != job->leases.end()) {
    charged = lease->second.charged_seconds;
    for (WorkerRecord* holder : std::vector(lease->second.holders)) Revoke(*holder, held);
  }
  shares_.Charge(*job, cpu_seconds - charged);
  job->retries.erase(task);
  if (const auto setback = job->setbacks.extract(task); setback && setback.mapped().deaths > 0) {
    job->Acquit();
  }
  job->shunned.erase(worker.facts.id());
  job->shunned.erase(worker.facts.name());
  const QueuedPass& pass = *job->tasks.Unfinished(task);
  job->proven |= !pass.ticket || !pass.ticket->chore.has_plan();
  if (!pass.ticket) {
    job->cpu_seconds += cpu_seconds;
    job->estimated_rays += pass.rays_per_task();
  }
  ++(pass.ticket ? totals_.chores : totals_.done);
  roster_.NoteSuccess(worker, cpu_seconds);
  job->tasks.Finish(task);
}

void Scheduler::Fail(WorkerRecord& worker, HeldTask held, const std::string& error,
                     bool out_of_memory) {
  if (!Holds(worker, held)) return;  // It has been counted, or the task has gone to another.
  auto& [job, task] = held;
  ++totals_.failed;
  Note(*job, v1::EVENT_LEVEL_WARNING, worker,
       absl::StrCat(NameOf(held), " failed on ", NameOf(worker), ": ", error));
  if (Revoke(worker, held)) job->retries.insert(task);
  const bool tasks_fault = roster_.NoteFailure(worker, *job, error);
  const int strikes = ++job->shunned[worker.facts.id()].strikes;
  if ((strikes >= options_.leases.max_worker_failures || out_of_memory) &&
      roster_.AnyTrusted(*job)) {
    if (!job->Shuns(worker, options_.clock.steady())) Shun(*job, worker, worker.facts.id());
    if (!out_of_memory) roster_.NoteShunned(worker, *job);
    return;
  }
  if (tasks_fault && ++job->setbacks[task].failures >= options_.leases.max_task_failures) {
    Doom(*job, absl::StrCat(NameOf(held), " kept failing, last on ", NameOf(worker), ": ", error));
  }
}

void Scheduler::Reconcile(WorkerRecord& worker, const v1::SyncRequest& request,
                          v1::SyncResponse& response) {
  if (request.sequence() <= worker.sequence) return;  // A newer call has overtaken it.
  worker.sequence = request.sequence();
  worker.scenes.assign(request.scenes().begin(), request.scenes().end());
  // A call that is still parked is one that the worker has given up on.
  if (std::exchange(worker.parked, nullptr) != nullptr) worker.wake();

  const std::vector<HeldTask> tracing_before(
      worker.to_trace.begin(), worker.to_trace.begin() + (worker.to_trace.empty() ? 0 : 1));
  const Seconds since_before = worker.tracing_since;
  std::vector<HeldTask> to_trace;
  std::vector<HeldTask> traced;
  const auto keep = [&](const v1::TaskId& id, std::vector<HeldTask>& list) {
    const std::optional<HeldTask> held = Find(id);
    const bool is_unstarted = &list == &to_trace && !to_trace.empty();
    if (!held || request.leaving() || (worker.asleep && is_unstarted) || !Adopt(worker, *held)) {
      return false;
    }
    if (!Contains(to_trace, *held) && !Contains(traced, *held)) list.push_back(*held);
    return true;
  };
  for (int64_t left = request.held_size(); const v1::TaskId& id : request.held()) {
    if (!keep(id, left-- > request.unsent() ? to_trace : traced)) *response.add_dropped() = id;
  }
  if (!response.outcomes_deferred().empty()) {
    for (const v1::TaskOutcome& outcome : request.outcomes()) keep(outcome.task(), traced);
  }
  for (const HeldTask& held : AllHeldBy(worker)) {
    if (!Contains(to_trace, held) && !Contains(traced, held)) GiveBack(worker, held);
  }
  const bool same_task = !to_trace.empty() && Contains(tracing_before, to_trace.front());
  worker.tracing_since = same_task ? since_before : options_.clock.steady();
  worker.to_trace = std::move(to_trace);
  worker.traced = std::move(traced);
  if (worker.to_trace.size() > 1) queuing_.insert(&worker);

  response.set_drain(worker.draining);
  response.set_asleep(worker.asleep);
  Assign(worker, request.wanted(), response);
}

void Scheduler::Tick() {
  const Seconds now = options_.clock.steady();
  // If the server itself stood still, the workers' silence says nothing about them.
  const bool stood_still = now - last_tick_.value_or(now) > options_.leases.lease / 2;
  last_tick_ = now;
  std::erase_if(shunned_until_, [&](const auto& entry) { return entry.second <= now; });
  for (auto next = roster_.workers().begin(); next != roster_.workers().end();) {
    WorkerRecord& worker = next++->second;
    if (stood_still && !worker.lost) worker.heard = now;
    if (worker.open_calls > 0) continue;
    if (!worker.lost && now - worker.heard > options_.leases.lease) Expire(worker);
    const Seconds kept = worker.left ? options_.leases.lease : options_.leases.forget_worker;
    if (!worker.lost || now - worker.heard <= kept) continue;
    parked_.erase(&worker);
    queuing_.erase(&worker);
    roster_.Forget(worker);
  }
  Dispatch();
}

void Scheduler::Drain(WorkerRecord& worker) {
  worker.draining = true;
  if (v1::SyncResponse* response = std::exchange(worker.parked, nullptr)) {
    response->set_drain(true);
    worker.wake();
  }
}

std::pair<uint64_t, uint64_t> Scheduler::WaitingAndLeased() const {
  std::pair<uint64_t, uint64_t> counts;
  for (const auto& [id, job] : jobs_) {
    if (job.runnable) counts.first += job.tasks.unfinished() - job.leases.size();
    counts.second += job.leases.size();
  }
  return counts;
}

// A worker keeps a task that this server did not give it, if nobody else has it. So a restart of
// the server, or a gap in the network, wastes no work.
bool Scheduler::Adopt(WorkerRecord& worker, const HeldTask& held) {
  if (Holds(worker, held)) return true;
  if (!held.job->runnable || worker.lost || !worker.CanDo(*held.job) ||
      !held.job->tasks.Claim(held.task)) {
    return false;
  }
  Grant(worker, held);
  return true;
}

void Scheduler::Grant(WorkerRecord& worker, const HeldTask& held) {
  ScheduledJob& job = *held.job;
  Lease& lease = job.leases[held.task];
  if (lease.holders.empty()) {
    ++leased_;
    // A chore's time is too rough a guess to charge before it is known.
    lease.charged_seconds = held.task.pass < kFirstChoreId ? job.ExpectedSeconds(held.task) : 0;
    shares_.Charge(job, lease.charged_seconds);
  }
  lease.holders.push_back(&worker);
  if (worker.to_trace.empty()) worker.tracing_since = options_.clock.steady();
  worker.to_trace.push_back(held);
  if (worker.to_trace.size() == 2) queuing_.insert(&worker);
  if (!std::exchange(job.started, true)) events_.job_started(job.id);
}

bool Scheduler::Revoke(WorkerRecord& worker, HeldTask held) {
  if (!worker.to_trace.empty() && worker.to_trace.front() == held) {
    worker.tracing_since = options_.clock.steady();
  }
  std::erase(worker.to_trace, held);
  std::erase(worker.traced, held);
  const auto lease = held.job->leases.find(held.task);
  std::erase(lease->second.holders, &worker);
  if (!lease->second.holders.empty()) return false;
  held.job->leases.erase(lease);
  --leased_;
  return true;
}

void Scheduler::GiveBack(WorkerRecord& worker, HeldTask held) {
  const double charged = held.job->leases.at(held.task).charged_seconds;
  if (!Revoke(worker, held)) return;
  shares_.Charge(*held.job, -charged);
  held.job->tasks.PutBack(held.task);
}

void Scheduler::RevokeAll(ScheduledJob& job) {
  while (!job.leases.empty()) {
    const auto& [task, lease] = *job.leases.begin();
    GiveBack(*lease.holders.back(), {&job, task});
  }
}

void Scheduler::Expire(WorkerRecord& worker) {
  const std::vector<HeldTask> all = AllHeldBy(worker);
  const bool was_tracing = !worker.to_trace.empty();
  options_.log.Warning(NameOf(worker), " has gone silent; tasks taken back: ", all.size());
  totals_.expired += all.size();
  for (const HeldTask& held : all) GiveBack(worker, held);
  roster_.MarkLost(worker);
  if (was_tracing) NoteDeath(worker, all.front());
}

void Scheduler::Note(const ScheduledJob& job, v1::EventLevel level, const WorkerRecord& worker,
                     const std::string& message) const {
  events_.noted(job, level, worker.facts.name(), message);
}

void Scheduler::Doom(ScheduledJob& job, const std::string& error) {
  SetRunnable(job, false);
  roster_.Forgive(job.id);
  events_.job_failed(job.id, error);
}

}  // namespace residua
