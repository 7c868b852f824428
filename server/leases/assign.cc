// The part of the Scheduler that decides which task a worker gets next.
#include <algorithm>
#include <utility>

#include "server/leases/scheduler.h"

namespace residua {
namespace {

// A worker always has a second task at hand, and of short ones enough for this long, so that it
// never waits for the network. More would only delay a job that comes with a higher priority.
constexpr double kQueuedSeconds = 0.1;
constexpr uint32_t kMaxAssignments = 64;
constexpr size_t kMaxAssignmentBytes = 4 << 20;
constexpr size_t kMaxHolders = 3;

// Workers that are alike in all this get the same answer to a request for work.
bool AreAlike(const WorkerRecord& a, const WorkerRecord& b) {
  return a.facts.can_denoise() == b.facts.can_denoise() &&
         a.facts.memory_bytes() == b.facts.memory_bytes() &&
         std::ranges::equal(a.facts.tags(), b.facts.tags());
}

// Of the tasks that it must trace before another.
double RaysAhead(const WorkerRecord& worker) {
  double rays = 0;
  for (const auto& [job, task] : worker.to_trace)
    rays += job->tasks.Unfinished(task)->rays_per_task();
  return rays;
}

bool HasEnough(const WorkerRecord& worker) {
  double cpu_seconds = 0;
  for (size_t i = 1; i < worker.to_trace.size(); ++i) {
    const auto& [job, task] = worker.to_trace[i];
    if (job->estimated_rays == 0) return true;  // Nothing is measured yet.
    cpu_seconds += job->ExpectedSeconds(task);
  }
  return cpu_seconds >= kQueuedSeconds * worker.facts.threads();
}

}  // namespace

void Scheduler::Assign(WorkerRecord& worker, uint32_t wanted, v1::SyncResponse& response) {
  if (held_ || !worker.UsableAt(options_.clock.steady())) return;
  wanted = std::min(wanted, kMaxAssignments);
  for (size_t bytes = 0; wanted > 0 && bytes < kMaxAssignmentBytes && !HasEnough(worker);
       --wanted) {
    std::optional<HeldTask> held = TakeWaiting(worker);
    // With nothing left to hand out, an idle worker takes a task that another has not started, or
    // else races it for one that is overdue.
    const bool may_help = leased_ > 0 && worker.to_trace.empty() && !worker.suspect();
    if (!held && may_help) held = TakeUnstarted(worker);
    if (!held && may_help) held = TakeStraggler(worker);
    if (!held) return;
    Grant(worker, *held);

    const QueuedPass& pass = *held->job->tasks.Unfinished(held->task);
    v1::Assignment& assignment = *response.add_assignments();
    assignment.mutable_task()->set_job_id(held->job->id);
    assignment.mutable_task()->set_pass(held->task.pass);
    assignment.mutable_task()->set_index(held->task.index);
    *assignment.mutable_pass() = *pass.pass;
    assignment.set_round(pass.round);
    if (pass.ticket) *assignment.mutable_chore() = pass.ticket->chore;
    bytes += assignment.ByteSizeLong();
  }
}

std::optional<HeldTask> Scheduler::TakeWaiting(const WorkerRecord& worker) {
  // A task that has failed goes to a worker that is doing well, so that it is clear who is at
  // fault.
  const auto has_retry = [&](const ScheduledJob& job) {
    return !job.retries.empty() && (!worker.suspect() || !roster_.AnyTrusted(job));
  };
  const auto has_waiting = [&](const ScheduledJob& job) {
    if (!job.on_probation()) return job.tasks.waiting() > 0;
    return worker.to_trace.empty() && job.tasks.Waits(job.PrimeSuspect().value_or(TaskIndex()));
  };
  const auto [job, passed_over] =
      shares_.Choose(worker.scenes, roster_.threads(), [&](const ScheduledJob& job) {
        return (has_waiting(job) || has_retry(job)) && MayJoin(worker, job);
      });
  if (job == nullptr) return std::nullopt;

  std::optional<TaskIndex> task;
  if (has_retry(*job)) {
    task = job->retries.extract(job->retries.begin()).value();
  } else if (task = job->on_probation() ? job->PrimeSuspect() : std::nullopt; task) {
    job->tasks.Claim(*task);
  } else {
    task = job->tasks.Take(roster_.live(), RaysAhead(worker));
  }
  if (!task) return std::nullopt;
  const double seconds = job->ExpectedSeconds(*task);
  job->passed_over_seconds = std::max(0.0, job->passed_over_seconds - seconds);
  if (passed_over != nullptr) passed_over->passed_over_seconds += seconds;
  return HeldTask{job, *task};
}

std::optional<HeldTask> Scheduler::TakeUnstarted(const WorkerRecord& worker) {
  // It takes from the busiest of this many, which evens queues out about as well as the busiest of
  // all.
  constexpr int kMostCompared = 8;
  WorkerRecord* busiest = nullptr;
  int compared = 0;
  for (auto next = queuing_.begin(); next != queuing_.end() && compared < kMostCompared;) {
    WorkerRecord& other = **next;
    if (other.to_trace.size() < 2) {
      next = queuing_.erase(next);
      continue;
    }
    ++next;
    const auto& [job, task] = other.to_trace.back();
    if (job->on_probation() || job->leases.at(task).holders.size() > 1 || !MayJoin(worker, *job))
      continue;
    ++compared;
    if (busiest == nullptr || other.to_trace.size() > busiest->to_trace.size()) busiest = &other;
  }
  if (busiest == nullptr) return std::nullopt;
  const HeldTask held = busiest->to_trace.back();
  GiveBack(*busiest, held);
  held.job->tasks.Claim(held.task);
  return held;
}

std::optional<HeldTask> Scheduler::TakeStraggler(const WorkerRecord& worker) {
  // Looking takes a walk over the farm, which each idle worker's call must not repeat.
  constexpr Seconds kLookAgainAfter{0.1};
  const Seconds now = options_.clock.steady();
  if (now < no_straggler_until_) return std::nullopt;
  bool any = false;
  for (const auto& [id, other] : roster_.workers()) {
    if (other.to_trace.empty() || !IsStraggler(other.to_trace.front())) continue;
    any = true;
    const HeldTask& held = other.to_trace.front();
    if (!held.job->on_probation() && MayJoin(worker, *held.job) &&
        std::ranges::find(worker.traced, held) == worker.traced.end()) {
      ++totals_.duplicated;
      return held;
    }
  }
  if (!any) no_straggler_until_ = now + kLookAgainAfter;
  return std::nullopt;
}

bool Scheduler::IsStraggler(const HeldTask& held) const {
  const Seconds now = options_.clock.steady();
  const Seconds overdue(options_.leases.straggler_factor * held.job->ExpectedSeconds(held.task));
  const std::vector<WorkerRecord*>& holders = held.job->leases.at(held.task).holders;
  return holders.size() < kMaxHolders &&
         std::ranges::all_of(holders, [&](const WorkerRecord* holder) {
           // Much of a chore is on one thread.
           const uint32_t threads = held.task.pass < kFirstChoreId ? holder->facts.threads() : 1;
           return !holder->to_trace.empty() && holder->to_trace.front() == held &&
                  now - holder->tracing_since >
                      std::max(options_.leases.straggler_after, overdue / threads);
         });
}

void Scheduler::Park(WorkerRecord& worker, v1::SyncResponse& response) {
  worker.parked = &response;
  parked_.insert(&worker);
}

void Scheduler::Dispatch() {
  std::erase_if(parked_, [](const WorkerRecord* worker) { return worker->parked == nullptr; });
  const Seconds now = options_.clock.steady();
  std::vector<const WorkerRecord*> refused;
  const auto offer = [&](WorkerRecord& worker) {
    if (worker.parked == nullptr || !worker.UsableAt(now) ||
        std::ranges::any_of(refused, [&](const auto* other) { return AreAlike(worker, *other); })) {
      return;
    }
    Assign(worker, worker.wanted, *worker.parked);
    if (!worker.parked->assignments().empty()) {
      worker.parked = nullptr;
      worker.wake();
    } else if (StandsForItsLikes(worker)) {
      refused.push_back(&worker);
    }
  };
  // First the workers that hold the scene that is due.
  const ScheduledJob* due =
      shares_.Choose({}, 0, [](const ScheduledJob& job) { return job.tasks.waiting() > 0; }).job;
  for (WorkerRecord* worker : parked_) {
    if (due == nullptr || due->tasks.waiting() == 0) break;
    if (LoadSeconds(worker->scenes, *due) >= 0) offer(*worker);
  }
  for (WorkerRecord* worker : parked_) offer(*worker);
}

// Whether nothing about the worker itself can be why it got no task.
bool Scheduler::StandsForItsLikes(const WorkerRecord& worker) const {
  const Seconds now = options_.clock.steady();
  return !worker.suspect() && worker.wanted > 0 && !shunned_until_.contains(worker.facts.id()) &&
         !shunned_until_.contains(worker.facts.name()) &&
         (worker.namesakes.empty() || now - worker.joined > 2 * options_.leases.lease);
}

}  // namespace residua
