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
    if (!held && worker.to_trace.empty() && !worker.suspect()) held = TakeFromAnother(worker);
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
    task = job->tasks.Take();
  }
  if (!task) return std::nullopt;
  const double seconds = job->ExpectedSeconds(*task);
  job->passed_over_seconds = std::max(0.0, job->passed_over_seconds - seconds);
  if (passed_over != nullptr) passed_over->passed_over_seconds += seconds;
  return HeldTask{job, *task};
}

// With nothing left to hand out, an idle worker takes a task that another has not started, or
// else races it for one that is overdue.
std::optional<HeldTask> Scheduler::TakeFromAnother(const WorkerRecord& worker) {
  if (leased_ == 0) return std::nullopt;
  const auto may_take = [&](const HeldTask& held) {
    return !held.job->on_probation() && MayJoin(worker, *held.job);
  };
  WorkerRecord* busiest = nullptr;
  std::optional<HeldTask> straggler;
  for (auto& [id, other] : roster_.workers()) {
    if (other.to_trace.empty()) continue;
    if (other.to_trace.size() > (busiest != nullptr ? busiest->to_trace.size() : 1) &&
        may_take(other.to_trace.back()) &&
        other.to_trace.back().job->leases.at(other.to_trace.back().task).holders.size() == 1) {
      busiest = &other;
    }
    const HeldTask& tracing = other.to_trace.front();
    if (busiest == nullptr && !straggler && IsStraggler(tracing) && may_take(tracing) &&
        std::ranges::find(worker.traced, tracing) == worker.traced.end()) {
      straggler = tracing;
    }
  }
  if (busiest != nullptr) {
    const HeldTask held = busiest->to_trace.back();
    GiveBack(*busiest, held);
    held.job->tasks.Claim(held.task);
    return held;
  }
  if (straggler) ++totals_.duplicated;
  return straggler;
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

void Scheduler::Dispatch() {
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
  for (auto& [id, worker] : roster_.workers()) {
    if (due == nullptr || due->tasks.waiting() == 0) break;
    if (worker.parked != nullptr && LoadSeconds(worker.scenes, *due) >= 0) offer(worker);
  }
  for (auto& [id, worker] : roster_.workers()) offer(worker);
}

// Whether nothing about the worker itself can be why it got no task.
bool Scheduler::StandsForItsLikes(const WorkerRecord& worker) const {
  const Seconds now = options_.clock.steady();
  return !worker.suspect() && worker.wanted > 0 && !shunned_until_.contains(worker.facts.id()) &&
         !shunned_until_.contains(worker.facts.name()) &&
         (worker.namesakes.empty() || now - worker.joined > 2 * options_.leases.lease);
}

}  // namespace residua
