#include "server/leases/roster.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace residua {

std::string NameOf(const WorkerRecord& worker) {
  return absl::StrCat("worker ", worker.facts.name(), " (", worker.facts.id(), ")");
}

absl::StatusOr<WorkerRecord*> Roster::Enter(const v1::SyncRequest& request) {
  const auto known = workers_.find(request.worker_id());
  const bool joins = known == workers_.end() || known->second.lost;
  if (joins && live_ >= options_.limits.max_workers) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the server has its limit of ", live_, " workers. Raise its --max-workers to add more."));
  }
  WorkerRecord& worker = workers_[request.worker_id()];
  if (joins) {
    worker.facts.set_id(request.worker_id());
    worker.facts.set_name(request.name());
    worker.facts.set_threads(std::max(1U, request.threads()));
    worker.facts.set_can_denoise(request.can_denoise());
    worker.facts.set_release(request.version().release());
    options_.log.Info(NameOf(worker), worker.lost ? " is back" : " joined",
                      "; threads: ", worker.facts.threads());
    worker.lost = false;
    ++live_;
    threads_ += worker.facts.threads();
  }
  worker.draining |= request.draining() || request.leaving();
  worker.heard = options_.clock.steady();
  ++worker.open_calls;
  return &worker;
}

void Roster::Leave(WorkerRecord& worker) {
  worker.heard = options_.clock.steady();
  --worker.open_calls;
}

void Roster::MarkLost(WorkerRecord& worker) {
  if (std::exchange(worker.lost, true)) return;
  --live_;
  threads_ -= worker.facts.threads();
}

void Roster::Remove(WorkerRecord& worker) {
  MarkLost(worker);
  if (worker.open_calls == 0) workers_.erase(workers_.find(worker.facts.id()));
}

void Roster::NoteSuccess(WorkerRecord& worker, double cpu_seconds) {
  worker.facts.set_tasks_done(worker.facts.tasks_done() + 1);
  worker.facts.set_cpu_seconds(worker.facts.cpu_seconds() + cpu_seconds);
  worker.failures_in_a_row = 0;
  worker.times_set_aside = 0;
}

bool Roster::NoteFailure(WorkerRecord& worker, const ScheduledJob& job, const std::string& error) {
  const bool was_doing_well = !worker.suspect() && worker.facts.tasks_done() > 0;
  worker.facts.set_tasks_failed(worker.facts.tasks_failed() + 1);
  worker.facts.set_last_error(error);
  worker.last_failed_job = job.id;
  ++worker.failures_in_a_row;
  if (!AnyTrusted(job)) return true;

  const Seconds now = options_.clock.steady();
  if (worker.failures_in_a_row >= options_.leases.max_worker_failures && worker.UsableAt(now)) {
    const Seconds pause = options_.leases.set_aside * (1 << std::min(worker.times_set_aside++, 6));
    worker.set_aside_until = now + pause;
    options_.log.Warning(NameOf(worker), " is set aside for ", pause.count(), " s after ",
                         worker.failures_in_a_row, " failures in a row");
  }
  return was_doing_well;
}

void Roster::Forgive(const std::string& job_id) {
  for (auto& [id, worker] : workers_) {
    if (worker.last_failed_job != job_id) continue;
    worker.failures_in_a_row = 0;
    worker.set_aside_until = Seconds(0);
  }
}

bool Roster::AnyCanDo(const ScheduledJob& job) const {
  return std::ranges::any_of(
      workers_, [&](const auto& entry) { return !entry.second.lost && entry.second.CanDo(job); });
}

bool Roster::AnyTrusted(const ScheduledJob& job) const {
  const Seconds now = options_.clock.steady();
  return std::ranges::any_of(workers_, [&](const auto& entry) {
    return entry.second.UsableAt(now) && !entry.second.suspect() && entry.second.CanDo(job);
  });
}

v1::Worker Roster::Describe(const WorkerRecord& worker) const {
  const Seconds now = options_.clock.steady();
  v1::Worker described = worker.facts;
  described.set_state(worker.lost               ? v1::WORKER_STATE_LOST
                      : worker.draining         ? v1::WORKER_STATE_DRAINING
                      : !worker.UsableAt(now)   ? v1::WORKER_STATE_SET_ASIDE
                      : worker.to_trace.empty() ? v1::WORKER_STATE_IDLE
                                                : v1::WORKER_STATE_BUSY);
  if (!worker.to_trace.empty()) described.set_job_id(worker.to_trace.front().job->id);
  described.set_tasks_held(worker.to_trace.size() + worker.traced.size());
  described.set_seconds_silent(worker.open_calls > 0 ? 0 : (now - worker.heard).count());
  return described;
}

}  // namespace residua
